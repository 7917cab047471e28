"""The resampler's part in the life cycle of streams."""

cimport numpy as cnp
from libc.stdint cimport uint16_t, uint32_t

from firlane._engine.arrays cimport Operand
from firlane._engine.base cimport Index
from firlane._streams.life_cycle cimport Stream

from .cascade cimport Cascade
from .feed cimport Feed

import math

import numpy as np

from firlane._engine import checked_out_dtype
from firlane._streams import format as formats

from .cascade import ENDLESS
from .checks import check_stream_padding, doubt_axis, refuse_length
from .conversion import restored, types_for
from .legs import Leg, joined_outputs, legs_for

cnp.import_array()

cdef double MOST_OUTPUTS = ENDLESS


cdef class ResamplingStream(Stream):
    """Most blocks go straight through the feed. `by_legs` takes those that meet the padding, or in
    which a glide needs another cascade."""
    cdef readonly object _conversion, _out_dtype
    cdef object restarted   # the conversion that is to follow a flush
    cdef str padding
    cdef Feed feed
    cdef Index leg_end      # the first output that the feed's cascade does not make
    cdef Index padded_end   # the inputs after which no output meets the padding before the start
    cdef bint keeps_delay
    cdef object terms       # the conversion's `steady_terms`
    cdef bint doubts_axis   # the caller named none

    def __init__(self, conversion, padding="zeros", out_dtype=None, bint doubts_axis=False):
        if type(padding) is not str or padding != "zeros":
            check_stream_padding(padding, conversion.keeps_delay)
        if out_dtype is not None:
            out_dtype = checked_out_dtype(out_dtype)
            types_for(conversion, np.dtype(np.float32), out_dtype)  # refuses real from complex
        self.padding, self._out_dtype, self.doubts_axis = str(padding), out_dtype, doubts_axis
        self._conversion, self.axis, self.restarted = conversion, conversion.axis, None
        self.feed, self.settled, self.keeps_delay = None, False, conversion.keeps_delay

    cdef str name(self):
        return "Resampler"

    @property
    def _dtype(self):
        """Of the work. Before the first block, it is what float64 input would have."""
        if self.settled:
            return self.format.dtype
        return types_for(self._conversion, np.dtype(np.float64), self._out_dtype)[0]

    @property
    def _counts(self):
        """The inputs and the outputs so far."""
        self.enter()
        cdef Index inputs = self.feed.inputs if self.settled else 0
        cdef Index outputs = self.feed.outputs if self.settled else 0
        self.leave()
        return inputs, outputs

    cdef int open(self, cnp.ndarray block) except -1:
        if self.doubts_axis:
            doubt_axis(np.shape(block), "block", 1)
        dtype = types_for(self._conversion, block.dtype, self._out_dtype)[0]
        format = formats.Format(formats.channel_shape(block, self.axis), dtype)
        self.start(format, 0)
        return self.settle(format)

    cdef int start(self, format, Index output) except -1:
        conversion = self._conversion
        shape = format.output_shape(conversion.channel_taps, self.axis)
        formats.refuse_too_many(shape, conversion.tap_count, self.axis)
        cascade, self.leg_end = conversion.leg(format.dtype, output)
        self.terms = conversion.steady_terms()
        self.feed = Feed(cascade, math.prod(shape), conversion.history(), format.dtype,
                         self._out_dtype)
        self.padded_end = 0 if self.padding == "zeros" else self.feed.keep
        return 0

    cdef cnp.ndarray advance(self, cnp.ndarray block, const Operand* x, out):
        cdef Feed feed = self.feed
        cdef double outputs = (<double>feed.inputs + x.length) / feed.cascade.step
        if max(outputs, <double>feed.inputs + x.length) >= MOST_OUTPUTS:
            refuse_length(x.length)
        cdef Index inputs = feed.inputs + x.length, total = feed.cascade.ready(inputs)
        if self.keeps_delay:
            total = min(total, self.outputs_due(inputs))
        if total < self.leg_end and feed.inputs >= self.padded_end:
            result = feed.advance(block, self.axis, total)
        else:
            result = self.by_legs(block, inputs, False)
        self.moved = True
        return result

    cdef Index outputs_due(self, Index inputs) except -1:
        if self.terms is None:
            return self._conversion.outputs(inputs)
        up, down = self.terms
        return (inputs * up + down - 1) // down

    cdef cnp.ndarray by_legs(self, cnp.ndarray block, Index inputs, bint ends):
        cdef Feed feed = self.feed
        padding = self.padding if ends or feed.inputs < self.padded_end else "zeros"
        current = Leg(feed.cascade, feed.outputs, feed.outputs, self.leg_end)
        legs = legs_for(self._conversion, self.format.dtype, current, inputs, padding, ends)
        last = legs[len(legs) - 1]
        cdef Index total = last.stop, leg_end = last.end
        result = None
        if len(legs) > 1 or (padding != "zeros" and total > feed.outputs):
            shape = self.format.output_shape(self._conversion.channel_taps, self.axis)
            result = joined_outputs(legs, feed.latest().reshape(*shape, feed.held), block,
                                    self.axis, inputs, padding, self._out_dtype)
        self.leg_end = -1
        feed.use(last.cascade)
        if result is None:
            result = feed.advance(block, self.axis, total)
        else:
            feed.advance(block, self.axis, feed.outputs)
            feed.outputs, feed.has_carried = total, False
        self.leg_end = leg_end
        return result

    cdef cnp.ndarray drain(self):
        self.restarted = self._conversion.restarted()   # so that `clear` cannot fail
        if not self.settled:
            format = formats.Format((1,) * max(self.axis, -1 - self.axis), self._dtype)
            self.start(format, 0)
            return self.feed.advance(format.empty_block(self.axis), self.axis, 0)
        result = self.by_legs(self.format.empty_block(self.axis), self.feed.inputs, True)
        self.moved = True
        return result

    cdef int roll_back(self) except -1:
        self.feed.roll_back()
        self.leg_end = -1   # the feed may have gone on to a later cascade
        return 0

    cdef bint clear(self) except -1:
        self._conversion = self.restarted or self._conversion.restarted()
        self.feed = self.restarted = None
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

    def _set_ratio(self, up, down, glide):
        cdef Index leg_end
        cdef Cascade cascade
        self.enter()
        try:
            output = self.feed.outputs if self.settled else 0
            changed = self._conversion.with_ratio(up, down, glide, output)
            if self.settled and changed is not self._conversion:
                cascade, leg_end = changed.leg(self.format.dtype, output)
                terms = changed.steady_terms()
                self.feed.use(cascade)
                self.leg_end, self.terms = leg_end, terms
            self._conversion, self.restarted = changed, None
        finally:
            self.leave()

    cdef dict save(self):
        out_dtype = None if self._out_dtype is None else self._out_dtype.str
        state = dict(self._conversion.saved(), version=3, padding=self.padding,
                     out_dtype=out_dtype, inputs=0, outputs=0, running=None)
        if self.settled:
            running = {"shape": self.format.shape, "history": formats.pack(self.feed.latest())}
            state.update(inputs=self.feed.inputs, outputs=self.feed.outputs, running=running)
        return state

    cdef int load(self, dict state) except -1:
        formats.check_version(state, "Resampler", 3)
        ResamplingStream.__init__(self, restored(state), state.get("padding", "zeros"),
                                  state.get("out_dtype"))
        cdef Index inputs = state["inputs"]
        if running := state["running"]:
            history = formats.unpack(running["history"])
            format = formats.Format(running["shape"], history.dtype)
            self.start(format, state.get("outputs", 0))
            # Format 1 has no count of outputs, but then it follows from the inputs.
            self.feed.restore(history, inputs,
                              state.get("outputs", max(self.feed.cascade.ready(inputs), 0)))
            self.settle(format)
        return 0


def count_at_limits(cnp.ndarray samples not None):
    """How many of a contiguous array of int16 or int32 have the least or the greatest value."""
    cdef Index count = 0, size = cnp.PyArray_SIZE(samples), i
    cdef const void* data = cnp.PyArray_DATA(samples)
    # Adding 1 to the greatest gives the least, so these two lie together when unsigned.
    if cnp.PyArray_ITEMSIZE(samples) == 2:
        for i in range(size):
            count += <uint16_t>((<const uint16_t*>data)[i] - 0x7FFF) < 2
    else:
        for i in range(size):
            count += <uint32_t>((<const uint32_t*>data)[i] - 0x7FFFFFFF) < 2
    return count
