"""Preparing taps and convolvers for a stream's format."""

cimport cython

from firlane._engine.arrays cimport (
    MAX_AXES,
    as_array,
    channel_shape,
    copy_operand,
    describe_type,
    needs_double,
    result_shape,
    result_type,
)
from firlane._engine.convolver cimport make_convolver, read_state, write_state
from firlane._engine.costs cimport design_cost
from firlane._engine.design cimport AUTO
from firlane._engine.layout cimport BANKS, MATRIX, lay_out
from firlane._engine.planner cimport choose_design, workload
from firlane._engine.prepared cimport count_paths, prepare_filter
from firlane._engine.pump cimport group_size_for, make_pump
from firlane._engine.results cimport type_of_result
from firlane._engine.taps cimport (
    copy_filters,
    describe_matrix,
    describe_taps,
    load_taps_for,
    taps_array,
)
from firlane._engine.transforms cimport same_transforms, transforms_for

import numpy as np

from firlane._streams import format as formats

from .options import wrong_matrix

cnp.import_array()


@cython.final
@cython.no_gc
cdef class Setup:
    pass


@cython.final
@cython.no_gc
cdef class PreparedTaps:
    """Taps that a stream's `prepare` has made ready for its `set_taps`. They never change."""

    def __init__(self):
        raise TypeError("PreparedTaps come from a stream's `prepare` method")

    def __repr__(self):
        return f"<PreparedTaps: shape {np.shape(self.taps)}, {self.taps.dtype}>"

    def __reduce__(self):
        return _unpickle, (formats.STATE_VERSION, formats.pack(self.taps), self.axis, self.matrix)

    def __copy__(self):
        return self

    def __deepcopy__(self, memo):
        return self


def _unpickle(version, packed, axis, matrix):
    """Spectra suit one processor alone, so a pickle has just the taps. `set_taps` does the rest."""
    formats.check_version({"version": version}, "PreparedTaps")
    return own_taps(formats.unpack(packed), axis, matrix, None, None, 1)


cdef void describe_channels(Operand* operand, tuple shape) noexcept:
    cdef int i
    operand.data, operand.axes = NULL, len(shape)
    for i in range(operand.axes):
        operand.shape[i], operand.strides[i] = shape[i], 0


cdef int describe_filters(Operand* operand, cnp.ndarray taps, Index axis, bint matrix) except -1:
    return describe_matrix(operand, taps) if matrix else describe_taps(operand, taps, axis)


cdef Setup make_setup(format, cnp.ndarray taps, Index axis, bint matrix, Method method, Index block,
                      int instruction_set):
    cdef Setup self = Setup.__new__(Setup)
    cdef Operand source
    self.format, self.shape = format, format.shape
    self.output_shape = (len(taps),) if matrix else format.output_shape(taps, axis)
    self.axis, self.block, self.method = axis, block, method
    self.pairing, self.instruction_set = MATRIX if matrix else BANKS, instruction_set
    self.rows = 2 if format.dtype.kind == "c" else 1
    self.double_precision = format.dtype.itemsize == 8 * self.rows
    describe_channels(&self.layout.x, self.shape)
    describe_channels(&self.layout.y, self.output_shape)
    describe_filters(&source, taps, axis, matrix)
    lay_out(&self.layout, &source, self.pairing)
    return self


cdef ResultType result_of(format, out_dtype) except *:
    cdef Operand work
    describe_type(&work, cnp.PyArray_EMPTY(0, NULL, format.dtype.num, 0), "the stream")
    return type_of_result(&work, 1, out_dtype)


cdef bint runs_as(Setup a, Setup b) except -1:
    if a is b:
        return True
    if (a.rows != b.rows or a.double_precision != b.double_precision or a.pairing != b.pairing
            or a.instruction_set != b.instruction_set
            or a.layout.wiring.outputs != b.layout.wiring.outputs
            or a.layout.wiring.inputs != b.layout.wiring.inputs
            or a.layout.channels != b.layout.channels):
        return False
    # One channel may come as (n,), (n, 1) or (1, n).
    return a.layout.channels == 1 or (a.shape == b.shape and a.output_shape == b.output_shape)


cdef PreparedTaps unprepared(cnp.ndarray taps, Index axis, bint matrix):
    cdef PreparedTaps ready = PreparedTaps.__new__(PreparedTaps)
    ready.taps, ready.axis, ready.matrix = taps, axis, matrix
    return ready


cdef PreparedTaps own_taps(taps, Index axis, bint matrix, Setup setup, Transforms like,
                           int stacklevel):
    """A copy of a user's taps, which later changes to theirs cannot reach."""
    cdef cnp.ndarray given = as_array(taps, "taps") if matrix else taps_array(taps, stacklevel)
    cdef Operand source
    describe_filters(&source, given, axis, matrix)
    cdef cnp.ndarray copy = cnp.PyArray_FROMANY(
        given, result_type(needs_double(&source), source.parts), 0, 0,
        cnp.NPY_ARRAY_CARRAY | cnp.NPY_ARRAY_ENSURECOPY | cnp.NPY_ARRAY_FORCECAST)
    cnp.PyArray_CLEARFLAGS(copy, cnp.NPY_ARRAY_WRITEABLE)
    if setup is not None:
        return prepare_for(setup, copy, like, NULL)
    formats.refuse_not_finite(copy)
    return unprepared(copy, axis, matrix)


cdef int refuse_other_channels(Setup setup, cnp.ndarray taps, const Operand* source) except -1:
    cdef cnp.npy_intp shape[MAX_AXES + 1]
    cdef const Operand* y = &setup.layout.y
    cdef int axes, i
    if setup.pairing == MATRIX:
        if source.shape[0] != y.shape[0] or source.shape[1] != setup.layout.x.shape[0]:
            raise wrong_matrix(taps, y.shape[0], setup.layout.x.shape[0])
        return 0
    axes = result_shape(shape, &setup.layout.x, source, -1, 0) - 1
    cdef bint same = axes == y.axes
    for i in range(axes):
        same = same and shape[i] == y.shape[i]
    if not same:
        raise ValueError(
            f"taps of shape {np.shape(taps)} would change the output's channels from "
            f"{setup.output_shape} to {tuple([shape[i] for i in range(axes)])}: keep as many "
            "filters, or start a new stream"
        )
    return 0


cdef Workload workload_for(Setup setup, Taps taps, Index block) noexcept:
    cdef Workload work = workload(setup.instruction_set, setup.double_precision, taps.count,
                                  taps.planes, block, block,
                                  setup.layout.channels * setup.rows // taps.planes)
    work.inputs, work.outputs = setup.layout.wiring.inputs, setup.layout.wiring.outputs
    work.paths = count_paths(taps, &setup.layout.wiring, setup.pairing == MATRIX)
    work.any_order = setup.method == AUTO
    return work


cdef int design_for(Design* design, Setup setup, cnp.ndarray taps) except -1:
    cdef Operand source
    describe_filters(&source, taps, setup.axis, setup.pairing == MATRIX)
    cdef Workload work = workload_for(
        setup, load_taps_for(&source, setup.instruction_set, setup.double_precision), setup.block)
    choose_design(design, &work, setup.method)
    return 0


cdef PreparedTaps prepare_for(Setup setup, cnp.ndarray taps, Transforms like, const Design* design):
    cdef bint matrix = setup.pairing == MATRIX
    cdef Operand source
    cdef Layout layout
    cdef Workload work
    cdef Design chosen
    describe_filters(&source, taps, setup.axis, matrix)
    if source.parts > setup.rows:
        formats.refuse_complex(taps, setup.format.dtype, "taps")
    refuse_other_channels(setup, taps, &source)
    if like is None or like.design.taps != source.length:
        formats.refuse_too_many(setup.output_shape, source.length, setup.axis)
    cdef Taps loaded = load_taps_for(&source, setup.instruction_set, setup.double_precision)
    if not loaded.finite:
        formats.refuse_not_finite(taps)
        raise formats.not_finite_in(setup.format.dtype)
    if (design != NULL or like is None or like.design.taps != loaded.count
            or like.planes != loaded.planes or like.kernels != loaded.kernels):
        if design == NULL:
            work = workload_for(setup, loaded, setup.block)
            choose_design(&chosen, &work, setup.method)
            design = &chosen
        like = transforms_for(loaded.kernels, design, loaded.planes)
    copy_operand(&layout.x, &setup.layout.x)
    copy_operand(&layout.y, &setup.layout.y)
    lay_out(&layout, &source, setup.pairing)
    cdef PreparedTaps ready = unprepared(taps, setup.axis, matrix)
    ready.setup, ready.filter = setup, prepare_filter(loaded, like, &layout.wiring, matrix, &layout)
    return ready


cdef Pump make_stream_pump(Setup setup, Prepared filter):
    cdef Index channels = setup.layout.channels
    cdef Pump pump = make_pump(
        make_convolver(filter, channels, setup.rows, True),
        group_size_for(&filter.transforms.design, &filter.wiring, channels, setup.rows),
        setup.block, True)
    expect_block(pump, setup)
    return pump


cdef bint suits(Pump pump, Setup setup, Transforms transforms) noexcept nogil:
    return (same_transforms(pump.convolver.transforms, transforms)
            and pump.convolver.rows == setup.rows
            and pump.convolver.channels == setup.layout.channels
            and pump.convolver.wiring.inputs == setup.layout.wiring.inputs
            and pump.convolver.wiring.outputs == setup.layout.wiring.outputs)


cdef void expect_block(Pump pump, Setup setup) noexcept:
    cdef Workload work = workload_for(setup, pump.convolver.filter.taps, setup.block)
    pump.sample_nanoseconds = (design_cost(&work, &pump.convolver.transforms.design)
                               / setup.block / setup.layout.channels)


cdef tuple unit_shape(Setup setup):
    """The output's channels, with each bank counted once."""
    shape = list(setup.output_shape)
    if setup.layout.bank:
        shape[len(shape) - setup.layout.bank] //= setup.layout.wiring.outputs
    return tuple(shape)


cdef cnp.ndarray read_history(Setup setup, Convolver convolver):
    planes = read_state(convolver)
    length = convolver.history.state
    history = np.ascontiguousarray(planes.swapaxes(2, 3)).view(setup.format.dtype)
    if setup.pairing == MATRIX:
        return history.reshape(setup.layout.wiring.inputs, length)
    history = history.reshape((*unit_shape(setup), length))
    if setup.layout.bank:
        history = history.repeat(setup.layout.wiring.outputs, axis=-1 - setup.layout.bank)
    return history.reshape(convolver.channels * setup.layout.wiring.outputs, length)


cdef int write_history(Setup setup, Convolver convolver, history) except -1:
    length = history.shape[1]
    if setup.layout.bank:
        banks = history.reshape((*setup.output_shape, length)).swapaxes(0, -1 - setup.layout.bank)
        history = banks[::setup.layout.wiring.outputs].swapaxes(0, -1 - setup.layout.bank)
    dtype = setup.format.dtype
    planes = np.ascontiguousarray(history, dtype).view(np.finfo(dtype).dtype).reshape(
        convolver.channels, convolver.wiring.inputs, length, setup.rows)
    return write_state(convolver, np.ascontiguousarray(planes.swapaxes(2, 3)))


cdef cnp.ndarray taps_of(Setup setup, Prepared filter):
    shape = (*channel_shape(&filter.taps.source), filter.taps.count)
    taps = copy_filters(filter.taps).reshape(shape)
    return taps if setup.pairing == MATRIX or taps.ndim == 1 else np.moveaxis(taps, -1, setup.axis)
