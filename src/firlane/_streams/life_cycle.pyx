"""What every stream does the same way."""

from cpython.exc cimport PyErr_CheckSignals

from firlane._engine.arrays cimport as_array, describe
from firlane._engine.base cimport as_index, fl_exchange, fl_publish

import copyreg

from .format import Format, channel_shape

cnp.import_array()


cdef inline bint fits(const Operand* x, const Operand* expected) noexcept:
    cdef int i
    if x.axes != expected.axes or x.parts > expected.parts:
        return False
    for i in range(x.axes):
        if x.shape[i] != expected.shape[i]:
            return False
    return True


cdef int refuse_second_thread(Stream self) except -1:
    raise RuntimeError(
        f"this {self.name()} is in use by another thread: give each thread its own, or hold a lock "
        "around it"
    )


cdef inline int hold(Stream self) except -1:
    if fl_exchange(&self.busy, 1):
        return refuse_second_thread(self)
    self.calls += 1
    self.opened = self.moved = False
    return 0


cdef inline cnp.ndarray take_array(Stream self, cnp.ndarray block, out):
    cdef Operand x
    describe(&x, block, self.axis, "block")
    if not (self.settled and fits(&x, &self.expected)):
        self.opened = not self.settled
        self.admit(block, out)
    return self.advance(block, &x, out)


cdef int undo_if_untouched(Stream self, Index call, bint held) except -1:
    """Undo a call and let the stream go, unless a signal's handler has used it since."""
    if held or not fl_exchange(&self.busy, 1):
        try:
            if self.calls == call:
                self.undo()
        finally:
            self.leave()
    return 0


cdef class Stream:
    cdef int begin(self) except -1:
        return 0

    cdef int admit(self, cnp.ndarray block, out) except -1:
        if self.settled:
            self.format.refuse_mismatch(block, self.axis)
        return self.open(block)

    cdef int open(self, cnp.ndarray block) except -1:
        raise NotImplementedError

    cdef cnp.ndarray advance(self, cnp.ndarray block, const Operand* x, out):
        raise NotImplementedError

    cdef cnp.ndarray drain(self):
        raise NotImplementedError

    cdef int roll_back(self) except -1:
        raise NotImplementedError

    cdef bint clear(self) except -1:
        raise NotImplementedError

    cdef dict save(self):
        raise NotImplementedError

    cdef int load(self, dict state) except -1:
        raise NotImplementedError

    cdef str name(self):
        return type(self).__name__

    cdef int settle(self, format) except -1:
        self.expected.axes = len(format.shape)
        self.expected.parts = 2 if format.dtype.kind == "c" else 1
        for index, size in enumerate(format.shape):
            self.expected.shape[index] = size
        self.format, self.settled = format, True
        return 0

    cdef int enter(self) except -1:
        hold(self)
        try:
            self.begin()
        except BaseException:
            self.leave()
            raise
        return 0

    cdef void leave(self) noexcept:
        fl_publish(&self.busy, 0)

    cdef int undo(self) except -1:
        if self.moved:
            self.roll_back()
        if self.opened:
            self.settled = False
        self.opened = self.moved = False
        return 0

    cdef cnp.ndarray take(self, block, out):
        cdef bint held = True, done = False
        hold(self)
        cdef Index call = self.calls
        try:
            self.begin()
            if cnp.PyArray_CheckExact(block):
                result = take_array(self, <cnp.ndarray>block, out)
            else:
                result = take_array(self, as_array(block, "block"), out)
            # An interrupt that came meanwhile would be raised as the call returns, and lose the
            # result. Handlers run with the stream free, since they may well use it.
            fl_publish(&self.busy, 0)
            held = False
            PyErr_CheckSignals()
            done = True
        finally:
            if not done:
                undo_if_untouched(self, call, held)
        return result

    def flush(self):
        """flush($self)
--

Return the outputs that are still to come, and reset.

Returns
-------
numpy.ndarray
    What follows the last block's outputs in the whole signal's result. It is empty if there was
    no input.
"""
        self.enter()
        try:
            rest = self.drain()
            PyErr_CheckSignals()
            self.moved = False
            self.settled = self.clear()
            return rest
        except BaseException:
            self.undo()
            raise
        finally:
            self.leave()

    def reset(self):
        """reset($self)
--

Forget all input, and end any fade. The next block may have other channels or another type,
unless the constructor fixed them.
"""
        self.enter()
        try:
            self.settled = self.clear()
        finally:
            self.leave()

    def __reduce__(self):
        return copyreg.__newobj__, (type(self),), self.__getstate__()

    def __getstate__(self):
        self.enter()
        try:
            return {**self.save(), "attributes": getattr(self, "__dict__", {})}
        finally:
            self.leave()

    def __setstate__(self, state):
        self.load(state)
        getattr(self, "__dict__", {}).update(state["attributes"])


cdef class ValueStream(Stream):
    """A stream whose state is a value that is never changed in place, so rolling back is easy.

    `maths` has `output_type(block)`, `start(format)` for the first state, `advance(state, block)`
    for the next state and the outputs, and `finish(state)` for the last outputs.
    """
    cdef object maths, state, previous
    cdef str label

    def __init__(self, maths, axis, str label, format=None, state=None):
        self.maths, self.axis, self.label, self.state = maths, as_index(axis, "axis"), label, state
        if format is not None:
            self.settle(format)

    cdef str name(self):
        return self.label

    cdef int open(self, cnp.ndarray block) except -1:
        format = Format(channel_shape(block, self.axis), self.maths.output_type(block))
        self.state = self.maths.start(format)
        return self.settle(format)

    cdef cnp.ndarray advance(self, cnp.ndarray block, const Operand* x, out):
        state, result = self.maths.advance(self.state, block)
        self.previous, self.state, self.moved = self.state, state, True
        return result

    cdef cnp.ndarray drain(self):
        return self.maths.finish(self.state if self.settled else None)

    cdef int roll_back(self) except -1:
        self.state = self.previous
        return 0

    cdef bint clear(self) except -1:
        self.state = self.previous = None
        return False

    def process(self, block):
        return self.take(block, None)

    def snapshot(self):
        """The state, or None before the first block."""
        self.enter()
        state = self.state if self.settled else None
        self.leave()
        return state
