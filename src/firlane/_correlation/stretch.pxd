# One channel's stretch of a correlation, and how it is made fit for the kernels.
#
# A transform would spread a NaN or an infinity to every lag, and so would a product with the zeros
# beyond x's ends. So these outliers are added by the defining sum, and then count as zeros.
from libc.float cimport DBL_MAX, FLT_MAX
from libc.math cimport frexp, isfinite, isnan, ldexp

from .._engine.base cimport Index
from .._engine.csrc cimport fl_kernels
from .._engine.moving cimport Buffer
from .._engine.runner cimport Pacer, spend

cdef enum:
    # A stretch is scaled if its peak is beyond 2 to this power, or its inverse. Two such factors,
    # times the square of the largest span, still fit single precision.
    SAFE_EXPONENT = 32

# With one plane, both pointers are the same.
cdef struct Rows:
    const fl_kernels* kernels
    char* plane[2]
    int planes
    Index count

# Sum j is that of x[n + j] * conj(y[n]), over the samples n of y's rows.
cdef struct Sums:
    double* plane[2]
    Index count
    Index nan_begin, nan_end    # some neighbours that are NaN already, and so can be passed over


cdef inline Rows rows_of(Buffer buffer, Index channel, Index count) noexcept nogil:
    cdef Rows rows
    rows.kernels, rows.planes, rows.count = buffer.kernels, buffer.planes, count
    rows.plane[0] = buffer.data + channel * buffer.planes * buffer.row_bytes
    rows.plane[1] = rows.plane[0] + (buffer.planes - 1) * buffer.row_bytes
    return rows


cdef inline Sums sums_of(Buffer doubles, Index channel, Index count) noexcept nogil:
    cdef Rows rows = rows_of(doubles, channel, count)
    cdef Sums sums
    sums.plane[0], sums.plane[1] = <double*>rows.plane[0], <double*>rows.plane[1]
    sums.count, sums.nan_begin, sums.nan_end = count, 0, 0
    return sums


cdef inline double value_at(const char* row, Index place, bint single) noexcept nogil:
    return (<const float*>row)[place] if single else (<const double*>row)[place]


cdef inline double part_at(const Rows* rows, int plane, Index place) noexcept nogil:
    return value_at(rows.plane[plane], place, rows.kernels.sample_bytes == 4)


cdef inline double peak_of(const Rows* rows) noexcept nogil:
    cdef double real = rows.kernels.peak(rows.plane[0], rows.count)
    cdef double imaginary = rows.kernels.peak(rows.plane[1], rows.count) if rows.planes == 2 else 0
    return imaginary if imaginary > real or isnan(imaginary) else real


cdef inline int add_products(Sums* sums, const Rows* x, const Rows* y, Index place, bint of_y,
                             Index begin, Index end, Pacer* pacer) except -1 nogil:
    """Add what sample `place` of y, or of x, gives to the sums from `begin` to `end`."""
    cdef Index j = begin, n
    cdef bint all_nan = begin < end
    cdef double a, b, c, d
    while j < end:
        if sums.nan_begin <= j < sums.nan_end:
            j = sums.nan_end
            continue
        n = place if of_y else place - j
        a, c = part_at(x, 0, n + j), part_at(y, 0, n)
        sums.plane[0][j] += a * c
        if x.planes == 2:
            b, d = part_at(x, 1, n + j), part_at(y, 1, n)
            sums.plane[0][j] += b * d
            sums.plane[1][j] += b * c - a * d
        all_nan = all_nan and isnan(sums.plane[0][j]) and isnan(sums.plane[1][j])
        j += 1
    if not all_nan:
        return spend(pacer, max(end - begin, 0))
    if begin <= sums.nan_end and end >= sums.nan_begin:
        begin, end = min(begin, sums.nan_begin), max(end, sums.nan_end)
    sums.nan_begin, sums.nan_end = begin, end
    return 0


cdef inline int add_outliers(Sums* sums, const Rows* x, const Rows* y, Index begin, Index end,
                             Pacer* pacer) except -1 nogil:
    """x's own samples lie from `begin` to `end` of its rows. A product of two outliers is added
    twice, which changes nothing."""
    cdef Index i
    for i in range(y.count):
        if not (isfinite(part_at(y, 0, i)) and isfinite(part_at(y, 1, i))):
            add_products(sums, x, y, i, True, max(0, begin - i), min(sums.count, end - i), pacer)
    for i in range(x.count):
        if not (isfinite(part_at(x, 0, i)) and isfinite(part_at(x, 1, i))):
            add_products(sums, x, y, i, False, max(0, i - y.count + 1), min(sums.count, i + 1),
                         pacer)
    return 0


cdef inline int tame(Rows* rows, double peak, char* spare, Index row_bytes,
                     bint scaling) noexcept nogil:
    """Move rows to `spare` if they need zeros for their outliers, or scaling for a transform.
    Returns the power of two that they were divided by."""
    cdef const fl_kernels* kernels = rows.kernels
    cdef int exponent = 0, plane
    frexp(peak, &exponent)
    if isfinite(peak) and (not scaling or -SAFE_EXPONENT <= exponent <= SAFE_EXPONENT):
        return 0
    for plane in range(rows.planes):
        kernels.drop_outliers(rows.plane[plane], spare + plane * row_bytes, rows.count,
                              FLT_MAX if kernels.sample_bytes == 4 else DBL_MAX)
    rows.plane[0], rows.plane[1] = spare, spare + (rows.planes - 1) * row_bytes
    if not scaling:
        return 0
    frexp(peak_of(rows), &exponent)
    exponent = max(-1000, min(exponent, 1000))  # the factor must not be subnormal
    for plane in range(rows.planes):
        kernels.blend(NULL, 0, rows.plane[plane], ldexp(1, -exponent), rows.count)
    return exponent
