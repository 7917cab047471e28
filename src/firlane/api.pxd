# firlane's C interface for Cython: `from firlane.api cimport ...`. The header, which lies under
# firlane.get_include(), says what each function does. Needs firlane 0.2.0.
from libc.stddef cimport ptrdiff_t

cdef extern from "firlane/api.h":
    ctypedef struct firlane_stream

    ctypedef int firlane_type
    enum:
        FIRLANE_FLOAT32, FIRLANE_FLOAT64, FIRLANE_COMPLEX64, FIRLANE_COMPLEX128

    enum:
        FIRLANE_API_VERSION
        FIRLANE_OK
        FIRLANE_ERROR_NOT_IMPORTED
        FIRLANE_ERROR_POINTER
        FIRLANE_ERROR_RANGE
        FIRLANE_ERROR_TYPE
        FIRLANE_ERROR_OVERLAP
        FIRLANE_ERROR_TAPS
        FIRLANE_ERROR_BUSY
        FIRLANE_ERROR_STALE
        FIRLANE_ERROR_MEMORY
        FIRLANE_ERROR_INTERRUPTED

    int firlane_import() except -1
    firlane_stream* firlane_borrow(object stream) except NULL

    int firlane_process(firlane_stream* stream, const void* x, void* y,
                        ptrdiff_t frames) noexcept nogil
    int firlane_set_taps(firlane_stream* stream, const void* taps, ptrdiff_t fade) noexcept nogil
    int firlane_reset(firlane_stream* stream) noexcept nogil
    int firlane_convolve(firlane_type type, const void* x, ptrdiff_t n, const void* taps,
                         ptrdiff_t m, void* y, ptrdiff_t first, ptrdiff_t count) noexcept nogil
    const char* firlane_error(int code) noexcept nogil
