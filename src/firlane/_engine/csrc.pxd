# csrc/firlane.h, which holds each kernel's contract.
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint64_t


cdef extern from "firlane.h" nogil:
    enum:
        FL_ALIGNMENT

    ctypedef struct fl_term:
        const void* x
        const void* taps
        ptrdiff_t count

    ctypedef struct fl_ahead:
        const char* input
        const char* output

    ctypedef struct fl_fft:
        ptrdiff_t points

    ctypedef struct fl_block:
        const fl_fft* fft
        const void* spectrum
        void* work
        int planes
        ptrdiff_t count, overlap
        const void* x[2]
        const void* tail_in[2]
        void* y[2]
        void* tail_out[2]
        double energy_limit
        fl_ahead ahead

    ctypedef struct fl_step:
        const fl_fft* fft
        const void* spectra
        void* history
        void* work
        int planes
        ptrdiff_t parts, number
        const void* x[2]
        void* y[2]
        double limit

    ctypedef struct fl_phase:
        ptrdiff_t first, taps, used

    ctypedef struct fl_phases:
        ptrdiff_t period, advance, pitch
        const fl_phase* rows
        const fl_phase* bands

    ctypedef enum fl_type:
        FL_BOOL, FL_INT8, FL_INT16, FL_INT32, FL_INT64, FL_FLOAT16, FL_FLOAT32, FL_FLOAT64

    ctypedef struct fl_view:
        char* data
        ptrdiff_t frames, channels, frame_stride, channel_stride
        fl_type type
        int swapped

    ctypedef struct fl_kernels:
        ptrdiff_t sample_bytes, width, tile_width, leaf_points
        void (*direct)(const fl_term*, int, void*, ptrdiff_t, fl_ahead) noexcept nogil
        void (*direct_frames)(const fl_view*, const fl_view*, const void*, ptrdiff_t) noexcept nogil
        size_t (*fft_table_bytes)(ptrdiff_t) noexcept nogil
        void (*fft_plan)(fl_fft*, ptrdiff_t, void*) noexcept nogil
        size_t (*block_spectrum_bytes)(ptrdiff_t) noexcept nogil
        void (*block_spectrum)(
            const fl_fft*, const void**, int, ptrdiff_t, void*, void*
        ) noexcept nogil
        int (*overlap_add)(const fl_block*) noexcept nogil
        void (*partition_spectrum)(
            const fl_fft*, const void**, int, ptrdiff_t, void*, void*, ptrdiff_t, ptrdiff_t
        ) noexcept nogil
        int (*partition_step)(const fl_step*, ptrdiff_t, ptrdiff_t, ptrdiff_t) noexcept nogil
        void (*drop_outliers)(const void*, void*, ptrdiff_t, double) noexcept nogil
        void (*add_outliers)(
            const void*, ptrdiff_t, const void*, ptrdiff_t, void*, ptrdiff_t, ptrdiff_t, double
        ) noexcept nogil
        void (*polyphase)(
            const fl_phases*, const fl_term*, int, ptrdiff_t, ptrdiff_t, void*, ptrdiff_t
        ) noexcept nogil
        int (*polyphase_bands)(
            const fl_phases*, const fl_term*, int, ptrdiff_t, void*, ptrdiff_t
        ) noexcept nogil
        void (*gather)(const fl_view*, void*, ptrdiff_t) noexcept nogil
        void (*scatter)(const fl_view*, const void*, ptrdiff_t) noexcept nogil
        void (*add)(const void*, void*, ptrdiff_t) noexcept nogil
        void (*negate)(const void*, void*, ptrdiff_t) noexcept nogil
        void (*cross_fade)(const void*, void*, ptrdiff_t, ptrdiff_t, ptrdiff_t) noexcept nogil
        double (*magnitude)(const void*, ptrdiff_t) noexcept nogil
        double (*spin)(ptrdiff_t) noexcept nogil

    int fl_instruction_set_count()
    const char* fl_instruction_set_name(int)
    int fl_instruction_set_runs_here(int)
    const fl_kernels* fl_kernels_for(int, int)
    void fl_cpu_name(char*)
    uint64_t fl_enter_float_mode(int)
    void fl_leave_float_mode(uint64_t)
