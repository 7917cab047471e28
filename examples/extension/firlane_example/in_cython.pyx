# cython: language_level=3, boundscheck=False
"""A guitar amplifier: a soft clipper of our own, and then firlane for the loudspeaker."""

from libc.math cimport tanhf

from firlane.api cimport (
    firlane_borrow,
    firlane_error,
    firlane_import,
    firlane_process,
    firlane_stream,
)

import firlane

firlane_import()

cdef enum:
    BLOCK = 64


cdef class Overdrive:
    cdef readonly object loudspeaker    # keeps the handle alive, and takes new taps from Python
    cdef firlane_stream* handle
    cdef float gain

    def __cinit__(self, taps, float gain):
        if taps.ndim != 1 or taps.dtype.kind == "c":    # the blocks would have another size
            raise ValueError("taps must be a 1-D array of real numbers")
        self.loudspeaker = firlane.FIRFilter(taps, channels=1, dtype="float32", block_size=BLOCK)
        self.handle = firlane_borrow(self.loudspeaker)
        self.gain = gain

    def process(self, float[::1] x not None):
        """Play float32 samples through the amplifier, in place."""
        cdef Py_ssize_t start = 0, frames, i
        cdef int code = 0
        with nogil:
            while start < x.shape[0] and not code:
                frames = min(x.shape[0] - start, <Py_ssize_t>BLOCK)
                for i in range(start, start + frames):
                    x[i] = tanhf(self.gain * x[i])
                code = firlane_process(self.handle, &x[start], &x[start], frames)
                start += frames
        if code:
            raise RuntimeError(firlane_error(code).decode())
