# Taps as the kernels want them: contiguous, in the working precision, one filter after another.
#
# A complex filter is three rows (real, imaginary, minus imaginary), which makes each part of a
# complex product a plain sum of two real ones.

cdef enum:
    TAP_LIMIT = 1 << 25
    BANK_LIMIT = 1 << 30

MAX_TAPS = TAP_LIMIT
MAX_BANK = BANK_LIMIT


cdef int describe_taps(Operand* operand, cnp.ndarray taps, Index axis) except -1:
    describe(operand, taps, axis if cnp.PyArray_NDIM(taps) > 1 else 0, "taps")
    if cnp.PyArray_SIZE(taps) == 0:
        raise ValueError(f"taps is empty (shape {(<object>taps).shape}): give at least one tap")
    if operand.length > TAP_LIMIT:
        raise ValueError(f"taps has {operand.length:,} taps: use at most {MAX_TAPS:,}")
    if cnp.PyArray_SIZE(taps) > BANK_LIMIT:
        raise ValueError(
            f"taps has {taps.size:,} values in all its filters: use at most {MAX_BANK:,} at a time"
        )
    return 0


def checked_taps(taps, axis):
    """`taps` as an array of a supported type and size."""
    cdef Operand operand
    cdef cnp.ndarray array = as_array(taps, "taps")
    describe_taps(&operand, array, whole_number(axis, "axis"))
    return array


cdef inline int tap_row(int output_plane, int input_plane) noexcept nogil:
    """The row of a filter that leads from one plane of the input to one of the output."""
    return 0 if output_plane == input_plane else 1 + input_plane


@cython.final
@cython.no_gc
cdef class Taps:
    cdef int instruction_set
    cdef const fl_kernels* kernels
    cdef Operand source     # for its shape: the data is not kept
    cdef cnp.ndarray memory
    cdef char* data
    cdef Index count, filters, row_bytes, filter_bytes
    cdef int planes
    cdef readonly bint finite
    cdef double magnitude   # the largest sum of a filter's absolute values

    @property
    def instruction_set_name(self):
        return set_name(self.instruction_set)

    cdef inline const char* row(self, Index filter, int output_plane,
                                int input_plane) noexcept nogil:
        return (self.data + filter * self.filter_bytes
                + tap_row(output_plane, input_plane) * self.row_bytes)

    cdef inline double headroom(self) noexcept nogil:
        return (FLT_MAX if self.kernels.sample_bytes == 4 else DBL_MAX) / max(self.magnitude, 1)

    cdef void fill(self) noexcept nogil:
        cdef const fl_kernels* kernels = self.kernels
        cdef const Operand* source = &self.source
        cdef Index index, rest
        cdef char* data
        cdef char* rows
        cdef double magnitude
        cdef int i
        for index in range(self.filters):
            data, rest = source.data, index
            for i in range(source.axes - 1, -1, -1):
                data += rest % source.shape[i] * source.strides[i]
                rest //= source.shape[i]
            rows = self.data + index * self.filter_bytes
            move_rows(kernels, True, source, data, self.count, 1, 0, rows, self.count, self.planes)
            if self.planes == 2:
                kernels.negate(rows + self.row_bytes, rows + 2 * self.row_bytes, self.count)
            magnitude = kernels.magnitude(rows, self.count * self.planes)
            self.magnitude = max(self.magnitude, magnitude)
            if not isfinite(magnitude):
                self.finite = False


cdef Taps load_taps(const Operand* source, bint double_precision):
    cdef Taps taps = Taps.__new__(Taps)
    taps.instruction_set = current_set
    taps.kernels = fl_kernels_for(taps.instruction_set, double_precision)
    copy_operand(&taps.source, source)
    taps.count = source.length
    taps.planes = source.parts
    taps.filters = channel_count(source)
    taps.row_bytes = taps.count * taps.kernels.sample_bytes
    taps.filter_bytes = taps.row_bytes * (2 * taps.planes - 1)
    taps.memory = allocate(taps.filters * taps.filter_bytes, &taps.data)
    taps.finite = True
    taps.fill()
    return taps


cdef inline void copy_operand(Operand* to, const Operand* source) noexcept nogil:
    # The unused axes are most of the struct.
    memcpy(to, source, <char*>&source.shape[source.axes] - <char*>source)
    memcpy(to.strides, source.strides, source.axes * sizeof(Index))


def prepare_taps(taps, axis, dtype):
    cdef Operand source
    describe_taps(&source, taps, axis)
    return load_taps(&source, is_double(dtype))


def result_array(x, taps, axis, length, out):
    """The array that filtering x by taps would fill with `length` samples: new, or `out`."""
    cdef Operand signal, kernel
    describe(&signal, x, axis, "x")
    describe_taps(&kernel, taps, axis)
    return make_result(out, &signal, &kernel, axis, length,
                       result_type(needs_double(&signal), max(signal.parts, kernel.parts)))
