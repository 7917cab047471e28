"""The verbs of FIRFilter and MatrixFilter that any thread may use, and their `process`.

A thread that changes taps reads what is playing, but never holds the stream.
"""

cimport cython
cimport numpy as cnp
from cpython.object cimport PyObject, PyTypeObject

from firlane._engine.base cimport Index, as_index, fl_exchange, fl_observe
from firlane._engine.convolver cimport make_room_for_fades
from firlane._engine.design cimport Design
from firlane._engine.dispatch cimport set_name
from firlane._engine.planner cimport scheme_of
from firlane._engine.prepared cimport Prepared
from firlane._engine.pump cimport Pump
from firlane._engine.transforms cimport Transforms, same_transforms

from .fastcall cimport (
    METH_FASTCALL,
    METH_KEYWORDS,
    PyCFunction,
    PyDescr_NewMethod,
    PyMethodDef,
    call_slowly,
)
from .filter_stream cimport LONG_BLOCK, FilterStream, length_of, this_thread
from .mailbox cimport brings_other_design, keep_spare, send, take_spare
from .playing cimport is_fading
from .stream_setup cimport (
    PreparedTaps,
    Setup,
    design_for,
    make_stream_pump,
    own_taps,
    prepare_for,
    runs_as,
)

from .options import MAX_LENGTH, refuse_other_matrix, refuse_unmixable

cnp.import_array()

cdef Index longest_fade = MAX_LENGTH


cdef inline bint is_planned_for(PreparedTaps ready, Setup setup, Transforms current) noexcept:
    """Taps like the current ones must have their design. Others need only the same planning."""
    cdef Transforms own = ready.filter.transforms
    if own.design.taps == current.design.taps and own.planes == current.planes:
        return same_transforms(own, current)
    return ready.setup.block == setup.block and ready.setup.method == setup.method


cdef inline Pump pump_of(FilterStream stream):
    with cython.critical_section(stream.mailbox):
        return stream.playing.pump


cdef inline Setup setup_of(FilterStream stream):
    with cython.critical_section(stream.mailbox):
        return stream.playing.setup


cdef inline PreparedTaps latest_of(FilterStream stream):
    if stream.latest is None:
        raise RuntimeError(f"this {stream.name()} was not initialised: call its __init__")
    with cython.critical_section(stream.mailbox):
        return stream.latest


cdef class ControlledStream(FilterStream):
    cdef PreparedTaps made_ready(self, taps, Setup setup, Transforms like):
        cdef PreparedTaps ready
        if type(taps) is not PreparedTaps:
            return own_taps(taps, self.axis, self.matrix, setup, like, 1)
        ready = <PreparedTaps>taps
        if ready.matrix != self.matrix or (not self.matrix and ready.axis != self.axis
                                           and cnp.PyArray_NDIM(ready.taps) > 1):
            raise ValueError(
                f"these taps were prepared by another kind of stream, or for another axis: prepare "
                f"them with this {self.name()}"
            )
        if setup is None or (ready.filter is not None and runs_as(ready.setup, setup)
                             and is_planned_for(ready, setup, like)):
            return ready
        return prepare_for(setup, ready.taps, like, NULL)

    def prepare(self, taps):
        """prepare($self, taps)
--

Do the slow part of a change of taps ahead of time. Any thread may call it.

Parameters
----------
taps : array_like
    As for `set_taps`.

Returns
-------
object
    An opaque, immutable object to give to `set_taps`, any number of times. It also suits other
    streams of the same format and plan. To any other it is as good as the plain taps.

Raises
------
ValueError, TypeError
    As for `set_taps`.
"""
        cdef Pump pump = pump_of(self)
        cdef Setup setup = setup_of(self) if self.settled or self.declared else None
        if setup is None or pump is None:
            return self.checked_against_latest(self.made_ready(taps, None, None), False)
        cdef PreparedTaps ready = self.made_ready(taps, setup, pump.convolver.transforms)
        if same_transforms(ready.filter.transforms, pump.convolver.transforms):
            make_room_for_fades(pump.convolver, ready.filter)
            keep_spare(self.mailbox, None)
        else:
            keep_spare(self.mailbox, self.pump_for(setup, ready))
        return ready

    cdef Pump pump_for(self, Setup setup, PreparedTaps ready):
        cdef Pump pump = take_spare(self.mailbox, setup, ready.filter.transforms)
        if pump is None:
            pump = make_stream_pump(setup, ready.filter)
        if self.loan is not None:   # compiled code cannot make it when a fade comes
            make_room_for_fades(pump.convolver, ready.filter)
        return pump

    cdef int apply_for_borrower(self) except -1:
        """Cutting short a fade may need memory, which compiled code cannot get, and so would put
        off. The thread that filters can make the change at once, and be in nobody's way."""
        if self.thread == this_thread() and not fl_exchange(&self.busy, 1):
            try:
                self.calls += 1
                self.catch_up()
            finally:
                self.leave()
        return 0

    cdef PreparedTaps checked_against_latest(self, PreparedTaps ready, bint fades):
        """What can be refused before the format is known."""
        cdef PreparedTaps latest = latest_of(self)
        if self.matrix:
            refuse_other_matrix(ready.taps, latest.taps)
        elif fades:
            refuse_unmixable(latest.taps, ready.taps, self.axis)
        self.options.refuse_taps(ready.taps)
        return ready

    def set_taps(self, taps, fade=0):
        """set_taps($self, taps, fade=0)
--

Change the taps from the next block on, and keep the input's history.

It may be called while another thread is in `process`, which never waits for it.

Parameters
----------
taps : array_like, or what `prepare` returned
    The new taps. Their length may differ: a longer filter finds zeros beyond the M - 1 samples that
    the old one kept. The output's channels and type may not change.
fade : int
    Output i of the next `fade` is i / fade of the new filter's and the rest of the old one's. A
    change during a fade starts from the blend reached.

Raises
------
ValueError, TypeError
    If the taps are not finite, or would change the output's channels or type. The stream is then
    as it was.
"""
        cdef Pump running = pump_of(self), pump = None
        cdef Setup setup = setup_of(self) if self.settled or self.declared else None
        cdef Transforms current = None if running is None else running.convolver.transforms
        cdef PreparedTaps ready = self.made_ready(taps, None if running is None else setup, current)
        cdef Index length = as_index(fade, "fade")
        cdef Prepared blend = None
        if not 0 <= length <= longest_fade:
            raise ValueError(f"fade={length}: give a number of samples from 0 to {MAX_LENGTH:,}")
        if setup is None or running is None:
            self.checked_against_latest(ready, length != 0)
        # What the new taps follow depends on whether a block comes first, so every case must fit.
        elif brings_other_design(self.mailbox, ready.filter.transforms):
            pump = self.pump_for(setup, ready)
        else:
            running = pump_of(self)     # a change may have come into effect meanwhile
            if running is None or not same_transforms(running.convolver.transforms,
                                                      ready.filter.transforms):
                pump = self.pump_for(setup, ready)
        if length and setup is not None and running is not None:
            if same_transforms(running.convolver.transforms, ready.filter.transforms):
                make_room_for_fades(running.convolver, ready.filter)
            blend = running.convolver.blend
        send(self.mailbox, ready, pump, blend, length, length_of(ready) - 1)
        with cython.critical_section(self.mailbox):
            self.latest = ready
        if self.loan is not None and length and is_fading(self.playing):
            self.apply_for_borrower()

    @property
    def taps(self):
        """The taps last given, read-only."""
        return latest_of(self).taps

    def _planned(self):
        """(tap count, output channels and type, block, scheme, instruction set), for `Plan`."""
        cdef Pump pump = pump_of(self)
        cdef Setup setup = setup_of(self)
        cdef PreparedTaps ready = latest_of(self)
        cdef bint waiting = fl_observe(&self.mailbox.full)
        cdef Design design
        if setup is None or pump is None or (waiting and not (self.settled or self.declared)):
            setup = self.setup_for(self.options.provisional_format(ready.taps), ready.taps,
                                   self.block_size or LONG_BLOCK, None)
            design_for(&design, setup, ready.taps)
        elif waiting:
            ready = self.made_ready(ready, setup, pump.convolver.transforms)
            design = ready.filter.transforms.design
        else:
            design = pump.convolver.transforms.design
        return (length_of(ready), setup.output_shape,
                self.options.output_type(setup.format), setup.block,
                scheme_of(&design), set_name(setup.instruction_set))


def process(FilterStream self not None, block, out=None):
    """Filter the next block, of any length, and return as many samples.

Parameters
----------
block : array_like
    The next samples, with the stream's channels.
out : numpy.ndarray, optional
    Takes the result. It may be the block itself.

Returns
-------
numpy.ndarray
    The outputs at the times of the block's samples.

Raises
------
ValueError, TypeError
    If the block's channels or type do not suit the stream, or `out` does not suit the result. A
    block that is refused, or a call that is interrupted, leaves the stream as it was.
RuntimeError
    If another thread is in `process`, `flush` or `reset`.
"""
    return self.take(block, out)


cdef object process_fast(PyObject* self, PyObject** values, Index count, PyObject* names):
    if names == NULL and count == 2:
        return (<FilterStream>self).take(<object>values[0], <object>values[1])
    if names == NULL and count == 1:
        return (<FilterStream>self).take(<object>values[0], None)
    if count == 1 and <tuple>names == ("out",):
        return (<FilterStream>self).take(<object>values[0], <object>values[1])
    return call_slowly(process, <object>self, values, count, names)


cdef bytes process_doc = f"process($self, block, out=None)\n--\n\n{process.__doc__}".encode()
cdef PyMethodDef process_definition = PyMethodDef(
    "process", <PyCFunction>process_fast, METH_FASTCALL | METH_KEYWORDS, process_doc)
# A compiled type takes no new attributes, so Python subclasses take this as their `process`.
process_method = PyDescr_NewMethod(<PyTypeObject*>FilterStream, &process_definition)
