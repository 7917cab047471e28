# csrc/firlane.h, which holds each kernel's contract. Its free functions are behind `dispatch`.
from libc.stddef cimport ptrdiff_t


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
        int planes, interleaved
        ptrdiff_t count, overlap
        const void* x[2]
        const void* tail_in[2]
        void* y[2]
        void* tail_out[2]
        double energy_limit
        fl_ahead ahead

    ctypedef struct fl_slot:
        void* shelf
        ptrdiff_t index, count

    ctypedef struct fl_products:
        const void* inputs
        const void* filters
        ptrdiff_t input_count, count
        const ptrdiff_t* sources

    ctypedef struct fl_share:
        ptrdiff_t begin, end, total

    ctypedef struct fl_window:
        const fl_fft* fft
        void* work
        int planes
        const void* x[2]
        double limit
        ptrdiff_t skip
        void* y[2]

    ctypedef struct fl_partitions:
        ptrdiff_t points, inputs, outputs, parts
        const ptrdiff_t* first_path
        const ptrdiff_t* sources
        const void* first_parts
        const void* later_parts
        const void* history
        ptrdiff_t slots, step
        void* sums
        void* carries
        int carried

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
        ptrdiff_t sample_bytes, width, tile_width, chain_taps, leaf_points
        ptrdiff_t fewest_fast_taps, most_fast_taps, fewest_fast_outputs
        void (*direct)(const fl_term*, int, void*, ptrdiff_t, fl_ahead) noexcept nogil
        void (*direct_frames)(
            const fl_view*, const fl_view*, const void*, const void*, ptrdiff_t
        ) noexcept nogil
        void (*fast_direct)(const fl_term*, int, void*, ptrdiff_t, fl_ahead) noexcept nogil
        void (*fast_frames)(
            const fl_view*, const fl_view*, const void*, const void*, ptrdiff_t
        ) noexcept nogil
        size_t (*fft_table_bytes)(ptrdiff_t) noexcept nogil
        void (*fft_plan)(fl_fft*, ptrdiff_t, void*) noexcept nogil
        size_t (*block_spectrum_bytes)(ptrdiff_t) noexcept nogil
        void (*block_spectrum)(
            const fl_fft*, const void**, int, ptrdiff_t, void*, void*
        ) noexcept nogil
        int (*overlap_add)(const fl_block*) noexcept nogil
        void (*taps_spectrum)(
            const fl_fft*, const void**, int, ptrdiff_t, void*, fl_slot
        ) noexcept nogil
        int (*block_forward)(const fl_block*, fl_slot) noexcept nogil
        void (*block_inverse)(const fl_block*, const fl_products*) noexcept nogil
        int (*window_forward)(const fl_window*, fl_slot, fl_share) noexcept nogil
        void (*sum_partitions)(const fl_partitions*, fl_share) noexcept nogil
        void (*window_inverse)(const fl_window*, const fl_products*, fl_share) noexcept nogil
        void (*drop_outliers)(const void*, void*, ptrdiff_t, double) noexcept nogil
        void (*add_outliers)(
            const void*, ptrdiff_t, const void*, ptrdiff_t, void*, ptrdiff_t, ptrdiff_t, double
        ) noexcept nogil
        void (*polyphase)(
            const fl_phases*, const fl_term*, int, ptrdiff_t, ptrdiff_t, void*, ptrdiff_t
        ) noexcept nogil
        void (*gather)(const fl_view*, void*, ptrdiff_t) noexcept nogil
        void (*scatter)(const fl_view*, const void*, ptrdiff_t) noexcept nogil
        void (*add)(const void*, void*, ptrdiff_t) noexcept nogil
        void (*negate)(const void*, void*, ptrdiff_t) noexcept nogil
        void (*blend)(const void*, double, void*, double, ptrdiff_t) noexcept nogil
        void (*cross_fade)(const void*, void*, ptrdiff_t, ptrdiff_t, ptrdiff_t) noexcept nogil
        double (*magnitude)(const void*, ptrdiff_t) noexcept nogil
        void (*lag_sums)(
            const void*, const void*, ptrdiff_t, double, double*, ptrdiff_t
        ) noexcept nogil
        void (*reverse)(const void*, void*, ptrdiff_t, double) noexcept nogil
        double (*peak)(const void*, ptrdiff_t) noexcept nogil
        double (*spin)(ptrdiff_t) noexcept nogil
