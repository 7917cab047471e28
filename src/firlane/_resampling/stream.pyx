"""The resampler's part in the life cycle of streams."""

cimport numpy as cnp

from firlane._engine.arrays cimport Operand
from firlane._engine.base cimport Index
from firlane._streams.life_cycle cimport Stream

from .feed cimport Feed

import math

import numpy as np

from firlane._engine import LAST_AXIS, check_axis, working_type
from firlane._streams import format as formats

from .conversion import restored

cnp.import_array()


cdef class ResamplingStream(Stream):
    cdef readonly object _conversion
    cdef Feed feed
    cdef bint doubts_axis   # the caller named none

    def __init__(self, conversion, bint doubts_axis=False):
        self._conversion, self.axis = conversion, conversion.axis
        self.feed, self.settled, self.doubts_axis = None, False, doubts_axis

    cdef str name(self):
        return "Resampler"

    @property
    def _dtype(self):
        """Of the outputs. Before the first block, it is what float64 input would give."""
        if self.settled:
            return self.format.dtype
        return formats.output_type(np.dtype(np.float64), self._conversion.channel_taps)

    cdef int open(self, cnp.ndarray block) except -1:
        if self.doubts_axis:
            check_axis(block, LAST_AXIS, self._conversion.tap_count, "block", 1)
        dtype = formats.output_type(working_type(block), self._conversion.channel_taps)
        return self.start(formats.Format(formats.channel_shape(block, self.axis), dtype))

    cdef int start(self, format) except -1:
        self.feed = self.feed_for(format)
        return self.settle(format)

    cdef Feed feed_for(self, format):
        shape = format.output_shape(self._conversion.channel_taps, self.axis)
        formats.refuse_too_many(shape, self._conversion.tap_count, self.axis)
        return Feed(self._conversion.cascade(format.dtype), math.prod(shape),
                    format.dtype.kind == "c", self._conversion.history())

    cdef cnp.ndarray advance(self, cnp.ndarray block, const Operand* x, out):
        result = self.feed.advance(block, self.axis, -1)
        self.moved = True
        return result

    cdef cnp.ndarray drain(self):
        format, feed = self.format, self.feed
        if not self.settled:
            format = formats.Format((1,) * max(self.axis, -1 - self.axis), self._dtype)
            feed = self.feed_for(format)
        result = feed.advance(format.empty_block(self.axis), self.axis,
                              self._conversion.outputs(feed.inputs))
        self.moved = self.settled
        return result

    cdef int roll_back(self) except -1:
        self.feed.roll_back()
        return 0

    cdef bint clear(self) except -1:
        self._conversion, self.feed = self._conversion.restarted(), None
        return False

    def process(self, block):
        """process($self, block)
--

Take the next block, and return the outputs that it completes.

Parameters
----------
block : array_like
    Any number of samples, with the channels of the first block.

Returns
-------
numpy.ndarray
    Every output that no later input can change. There may be none.

Raises
------
ValueError, TypeError
    If the block does not suit the stream, which is then as it was.
"""
        return self.take(block, None)

    def _set_ratio(self, up, down):
        self.enter()
        try:
            output = self.feed.outputs if self.settled else 0
            changed = self._conversion.with_ratio(up, down, output)
            if self.settled and changed is not self._conversion:
                self.feed.use(changed.cascade(self.format.dtype))
            self._conversion = changed
        finally:
            self.leave()

    cdef dict save(self):
        state = dict(self._conversion.saved(), version=2, inputs=0, outputs=0, running=None)
        if self.settled:
            running = {"shape": self.format.shape, "history": formats.pack(self.feed.latest())}
            state.update(inputs=self.feed.inputs, outputs=self.feed.outputs, running=running)
        return state

    cdef int load(self, dict state) except -1:
        formats.check_version(state, "Resampler", 2)
        ResamplingStream.__init__(self, restored(state))
        cdef Index inputs = state["inputs"]
        if running := state["running"]:
            history = formats.unpack(running["history"])
            self.start(formats.Format(running["shape"], history.dtype))
            # Format 1 has no count of outputs, but then it follows from the inputs.
            self.feed.restore(history, inputs,
                              state.get("outputs", max(self.feed.cascade.ready(inputs), 0)))
        return 0
