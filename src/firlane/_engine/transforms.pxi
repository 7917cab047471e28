# Twiddle tables, shared by all filters of a size.
#
# Sizes are powers of two, so keeping every table up to a limit takes under twice the largest.
# Of the larger ones only the latest is kept.

cdef enum:
    LARGEST_KEPT_TABLE = 4 << 20

cdef dict transforms = {}


@cython.final
@cython.no_gc
cdef class Transform:
    cdef fl_fft fft
    cdef const fl_kernels* kernels
    cdef cnp.ndarray memory


cdef Transform transform_for(const fl_kernels* kernels, Index points):
    cdef Index size = kernels.fft_table_bytes(points)
    cdef char* table
    key = <uintptr_t>kernels + trailing_zeros(points) if size <= LARGEST_KEPT_TABLE else None
    cdef Transform transform = transforms.get(key)
    if transform is None or transform.kernels != kernels or transform.fft.points != points:
        transform = Transform.__new__(Transform)
        transform.kernels = kernels
        transform.memory = allocate(size, &table)
        with nogil:
            kernels.fft_plan(&transform.fft, points, table)
        transforms[key] = transform
    return transform
