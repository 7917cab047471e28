"""The table of the C interface. include/firlane/api.h is each function's contract.

A block goes straight to the stream's `play`, as one from Python does once its arrays are laid out.
Whatever needs memory takes the GIL, wraps its pointers as arrays, and makes the Python call.
"""

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_SetObject
from cpython.pycapsule cimport PyCapsule_New
from cpython.pyport cimport PY_SSIZE_T_MAX
from cpython.ref cimport Py_DECREF, Py_INCREF, PyObject
from libc.stddef cimport ptrdiff_t
from libc.string cimport memcmp

from firlane._engine.arrays cimport Operand, channel_count, describe
from firlane._engine.base cimport Index, fl_exchange, fl_observe, fl_publish
from firlane._engine.convolver cimport make_room_for_fades
from firlane._engine.layout cimport lay_out
from firlane._engine.padding cimport ZEROS
from firlane._engine.pump cimport Job
from firlane._filtering.filter_stream cimport FilterStream, this_thread
from firlane._filtering.mailbox cimport Mailbox, close_mail, finish, open_mail
from firlane._filtering.playing cimport (
    Playing,
    are_ready,
    change,
    end_fade,
    fall_silent,
    is_fading,
    play,
)
from firlane.api cimport (
    FIRLANE_API_VERSION,
    FIRLANE_COMPLEX128,
    FIRLANE_ERROR_BUSY,
    FIRLANE_ERROR_INTERRUPTED,
    FIRLANE_ERROR_MEMORY,
    FIRLANE_ERROR_OVERLAP,
    FIRLANE_ERROR_POINTER,
    FIRLANE_ERROR_RANGE,
    FIRLANE_ERROR_STALE,
    FIRLANE_ERROR_TAPS,
    FIRLANE_ERROR_TYPE,
    FIRLANE_FLOAT32,
    FIRLANE_OK,
    firlane_stream,
    firlane_type,
)

from firlane._filtering.control import ControlledStream
from firlane._filtering.convolution import convolve_window
from firlane._filtering.options import MAX_LENGTH

cnp.import_array()

cdef extern from "Python.h":
    int Py_AddPendingCall(int (*function)(void*) noexcept, void* argument)

cdef extern from "firlane/api.h":
    ctypedef struct firlane_table:
        int version
        firlane_stream* (*borrow)(PyObject*) except NULL
        int (*process)(firlane_stream*, const void*, void*, ptrdiff_t) noexcept nogil
        int (*set_taps)(firlane_stream*, const void*, ptrdiff_t) noexcept nogil
        int (*reset)(firlane_stream*) noexcept nogil
        int (*convolve)(firlane_type, const void*, ptrdiff_t, const void*, ptrdiff_t, void*,
                        ptrdiff_t, ptrdiff_t) noexcept nogil
        const char* (*error)(int) noexcept nogil

# In the order of the codes.
MESSAGES = (
    b"no error",
    b"firlane is not imported: call firlane_import first",
    b"a pointer is NULL or misaligned, or a handle did not come from firlane_borrow",
    b"a length, a position or a fade is negative or out of range",
    b"unknown type: use FIRLANE_FLOAT32, FIRLANE_FLOAT64, FIRLANE_COMPLEX64 or FIRLANE_COMPLEX128",
    b"the output overlaps the block: keep them apart, or use one array of the same shape for both",
    b"the taps are empty or too many, or for a stream, are not finite or differ in shape",
    b"the stream is in use by another thread: give each thread its own, or hold a lock around it",
    b"the stream has been initialised again, or has other channels: borrow it again",
    b"out of memory",
    b"interrupted by a signal, whose exception is raised when Python next runs",
    b"unknown error code",
)
cdef const char* messages[FIRLANE_ERROR_INTERRUPTED + 2]
messages[:] = MESSAGES

cdef Index longest_fade = MAX_LENGTH
cdef Index largest_array = min(1 << 47, PY_SSIZE_T_MAX)   # bytes; no address space holds more

# For each firlane_type, from FIRLANE_FLOAT32 on.
cdef int type_numbers[4]
cdef Index sample_sizes[4]
cdef Index part_sizes[4]
type_numbers[:] = [cnp.NPY_FLOAT, cnp.NPY_DOUBLE, cnp.NPY_CFLOAT, cnp.NPY_CDOUBLE]
sample_sizes[:] = [4, 8, 8, 16]
part_sizes[:] = [4, 8, 4, 8]


@cython.final
@cython.no_gc
cdef class Loan:
    """What a handle points to. Its stream owns it."""
    cdef PyObject* stream
    cdef Playing playing        # the stream's, unless that has been initialised again
    cdef Index x_frame_bytes, y_frame_bytes, most_frames
    cdef Index next_call        # the job is laid out for this call of the stream's, and no other
    cdef Job job

cdef void* loan_type = <void*>Loan


cdef inline bint is_bad(const void* pointer, Index alignment) noexcept nogil:
    return pointer == NULL or <size_t>pointer & (alignment - 1)


cdef inline int check_handle(firlane_stream* handle) noexcept nogil:
    if is_bad(handle, sizeof(void*)) or <void*>(<PyObject*>handle).ob_type != loan_type:
        return FIRLANE_ERROR_POINTER
    if (<FilterStream>(<Loan>handle).stream).playing is not (<Loan>handle).playing:
        return FIRLANE_ERROR_STALE
    return FIRLANE_OK


# Borrowing.

cdef FilterStream lendable(stream):
    if not isinstance(stream, FilterStream):
        raise TypeError(f"compiled code needs a FIRFilter or a MatrixFilter, not {type(stream)}")
    cdef FilterStream self = <FilterStream>stream
    if not (self.declared and self.block_size):
        raise ValueError(
            f"compiled code needs a stream whose format is fixed: make this {self.name()} with "
            f"{'' if self.matrix else 'channels, '}dtype and block_size"
        )
    out_dtype = self.options.out_dtype
    if out_dtype is not None and out_dtype != self.format.dtype:
        raise ValueError(
            f"compiled code needs a stream with one type, and this {self.name()} turns "
            f"{self.format.dtype} into {out_dtype}: make it without out_dtype"
        )
    return self


def describe_stream(stream):
    """(type, axis, a block's channels, a result's, whether one channel may come in any shape)."""
    cdef FilterStream self = lendable(stream)
    return (self.format.dtype, self.axis, self.playing.setup.shape, self.playing.setup.output_shape,
            self.options.channels == 1)


cdef inline Index frame_bytes(const Operand* samples, const Operand* channels) noexcept nogil:
    return channel_count(channels) * samples.parts * samples.part_bytes


cdef inline bint has_its_frames(Loan loan) noexcept nogil:
    """Until it has input, a stream that was given a count of channels takes any shape of them."""
    cdef const Operand* samples = &loan.job.layout.x
    return (frame_bytes(samples, &loan.playing.setup.layout.x) == loan.x_frame_bytes
            and frame_bytes(samples, &loan.playing.setup.layout.y) == loan.y_frame_bytes)


cdef int lend(FilterStream self) except -1:
    cdef Loan loan = Loan.__new__(Loan) if self.loan is None else <Loan>self.loan
    block = self.format.empty_block(self.axis)
    describe(&loan.job.layout.x, block, self.axis, "block")
    describe(&loan.job.layout.y, block, self.axis, "out")
    make_room_for_fades(self.playing.pump.convolver, None)
    loan.job.padding.kind = ZEROS
    loan.x_frame_bytes = frame_bytes(&loan.job.layout.x, &self.playing.setup.layout.x)
    loan.y_frame_bytes = frame_bytes(&loan.job.layout.y, &self.playing.setup.layout.y)
    loan.most_frames = largest_array // max(loan.x_frame_bytes, loan.y_frame_bytes)
    loan.stream, loan.playing = <PyObject*>self, self.playing
    self.loan, self.thread = loan, this_thread()
    return 0


cdef firlane_stream* borrow(PyObject* stream) except NULL:
    cdef FilterStream self = lendable(None if stream == NULL else <object>stream)
    if (self.loan is None or (<Loan>self.loan).playing is not self.playing
            or not has_its_frames(<Loan>self.loan)):
        self.enter()
        try:
            lend(self)
        finally:
            self.leave()
    return <firlane_stream*>self.loan


# Calls that hold the stream, and never take the GIL.

cdef inline bint hold(FilterStream stream) noexcept nogil:
    if fl_exchange(&stream.busy, 1):
        return False
    stream.calls += 1
    stream.thread = this_thread()
    return True


cdef int catch_up(Loan loan, Playing playing, Mailbox box) noexcept nogil:
    """As a Python call begins, but a change that needs memory to cut a fade short waits it out."""
    if playing.fade_length and not is_fading(playing):
        end_fade(playing)
    if not open_mail(box):
        return FIRLANE_OK
    cdef bint ready = are_ready(playing, box.jump, box.fade)
    close_mail(box, ready)
    if not ready:
        return FIRLANE_OK if is_fading(playing) else FIRLANE_ERROR_MEMORY
    (<FilterStream>loan.stream).last.valid, loan.next_call = False, 0
    if box.taken_jump.taps is not None:
        change(playing, box.taken_jump)
    if box.taken_fade.taps is not None:
        change(playing, box.taken_fade)
    finish(box)
    return FIRLANE_OK


cdef void describe_block(Operand* block, const Operand* channels, Index axis,
                         Index frames) noexcept nogil:
    """A C-contiguous block. Its type is described already."""
    cdef Index stride = block.parts * block.part_bytes
    cdef int i
    if axis < 0:
        axis += channels.axes + 1
    block.axes, block.length, block.aligned = channels.axes, frames, True
    for i in range(channels.axes, -1, -1):
        if i == axis:
            block.stride = stride
            stride *= frames
        if i:
            block.shape[i - 1], block.strides[i - 1] = channels.shape[i - 1], stride
            stride *= channels.shape[i - 1]


cdef inline int filter_block(Loan loan, FilterStream stream, const void* x, void* y,
                             Index frames) noexcept nogil:
    cdef Job* job = &loan.job
    cdef int code
    if stream.playing.fade_length or fl_observe(&stream.mailbox.full):
        code = catch_up(loan, stream.playing, stream.mailbox)
        if code:
            return code
    if stream.calls != loan.next_call or frames != job.layout.x.length:
        if not has_its_frames(loan):
            return FIRLANE_ERROR_STALE
        describe_block(&job.layout.x, &stream.playing.setup.layout.x, stream.axis, frames)
        describe_block(&job.layout.y, &stream.playing.setup.layout.y, stream.axis, frames)
        lay_out(&job.layout, &stream.playing.pump.convolver.filter.taps.source,
                stream.playing.setup.pairing)
    loan.next_call = stream.calls + 1
    job.layout.x.data, job.layout.y.data, job.in_place = <char*>x, <char*>y, x == y
    stream.has_input = True
    return play(stream.playing, job, frames, False)


cdef inline int check_block(Loan loan, size_t x, size_t y, Index frames) noexcept nogil:
    if not 0 < frames <= loan.most_frames:
        return FIRLANE_ERROR_RANGE
    if not x or not y or (x | y) & (loan.job.layout.x.part_bytes - 1):
        return FIRLANE_ERROR_POINTER
    if (x < y + frames * loan.y_frame_bytes and y < x + frames * loan.x_frame_bytes
            and (x != y or loan.x_frame_bytes != loan.y_frame_bytes)):
        return FIRLANE_ERROR_OVERLAP
    return FIRLANE_OK


cdef int process(firlane_stream* handle, const void* x, void* y, ptrdiff_t frames) noexcept nogil:
    cdef int code = check_handle(handle)
    if code or frames == 0:
        return code
    code = check_block(<Loan>handle, <size_t>x, <size_t>y, frames)
    if code:
        return code
    cdef PyObject* stream = (<Loan>handle).stream
    if not hold(<FilterStream>stream):
        return FIRLANE_ERROR_BUSY
    code = filter_block(<Loan>handle, <FilterStream>stream, x, y, frames)
    fl_publish(&(<FilterStream>stream).busy, 0)
    return code


cdef int reset(firlane_stream* handle) noexcept nogil:
    """A fade that is waiting is put into effect first, so that it ends too."""
    cdef int code = check_handle(handle)
    if code:
        return code
    cdef PyObject* stream = (<Loan>handle).stream
    if not hold(<FilterStream>stream):
        return FIRLANE_ERROR_BUSY
    end_fade((<Loan>handle).playing)
    code = catch_up(<Loan>handle, (<Loan>handle).playing, (<FilterStream>stream).mailbox)
    if not code:
        fall_silent((<Loan>handle).playing)
        (<FilterStream>stream).has_input = False
    fl_publish(&(<FilterStream>stream).busy, 0)
    return code


# Calls that take the GIL.

cdef int raise_pending(void* error) noexcept:
    PyErr_SetObject(type(<object>error), <object>error)
    Py_DECREF(<object>error)
    return -1


cdef int put_off(error) noexcept:
    """Python raises the exception of a signal's handler when it next runs, as if it came then."""
    Py_INCREF(error)
    if Py_AddPendingCall(raise_pending, <void*>error):
        Py_DECREF(error)
    return FIRLANE_ERROR_INTERRUPTED


cdef int attempt(function, tuple arguments) except -1:
    try:
        function(*arguments)
    except MemoryError:
        return FIRLANE_ERROR_MEMORY
    except ValueError:  # everything else has been checked
        return FIRLANE_ERROR_TAPS
    return FIRLANE_OK


cdef cnp.ndarray array_at(const void* data, int number, int axes, const Index* shape,
                          const Index* strides):
    """The caller's memory as an array. NULL `strides` are C order."""
    return <cnp.ndarray>cnp.PyArray_New(cnp.ndarray, axes, <cnp.npy_intp*>shape, number,
                                        <cnp.npy_intp*>strides, <void*>data, 0,
                                        cnp.NPY_ARRAY_WRITEABLE, <object>NULL)


cdef int set_shaped_taps(firlane_stream* handle, const void* data, Index axes, const Index* shape,
                         Index fade) except -1 with gil:
    """Refuses taps whose `shape`, unless that is NULL, is not that of the stream's."""
    cdef int code = check_handle(handle)
    if code:
        return code
    if is_bad(data, (<Loan>handle).job.layout.x.part_bytes):
        return FIRLANE_ERROR_POINTER
    if not 0 <= fade <= longest_fade:
        return FIRLANE_ERROR_RANGE
    cdef FilterStream stream = <FilterStream>(<Loan>handle).stream
    cdef cnp.ndarray old = ControlledStream.taps.__get__(stream)
    if shape != NULL and (axes != old.ndim or memcmp(shape, old.shape, axes * sizeof(Index))):
        return FIRLANE_ERROR_TAPS
    taps = array_at(data, stream.format.dtype.num, old.ndim, <Index*>old.shape, NULL)
    if cnp.PyArray_ISCOMPLEX(taps) and not cnp.PyArray_ISCOMPLEX(old) and not taps.imag.any():
        taps = taps.real    # which keeps the plan, and is half the work
    return attempt(ControlledStream.set_taps, (stream, taps, fade))


cdef int set_taps(firlane_stream* handle, const void* taps, ptrdiff_t fade) noexcept with gil:
    try:
        return set_shaped_taps(handle, taps, 0, NULL, fade)
    except BaseException as error:
        return put_off(error)


# Numba passes a tuple of integers for each of these. Its cache holds their layout and the numbers
# of the names, so neither may change.
cdef struct Vector:
    Index address, number, length, stride   # NumPy's number for the type, and a stride in bytes

cdef struct Choices:
    Index first, method, padding, workers, keep_subnormals, converts

METHODS = ("auto", "direct", "overlap-add", "partitioned")
PADDINGS = ("zeros", "edge", "reflect", "symmetric", "wrap", "odd")
cdef tuple methods = METHODS, paddings = PADDINGS


cdef inline cnp.ndarray as_row(const Vector* row):
    return array_at(<void*>row.address, row.number, 1, &row.length, &row.stride)


cdef int convolve_vectors(const Vector* x, const Vector* taps, const Vector* y,
                          const Choices* choices) except -1 with gil:
    out = as_row(y)
    return attempt(convolve_window, (
        as_row(x), as_row(taps), choices.first, y.length, 0, methods[choices.method],
        choices.workers, out, choices.keep_subnormals, paddings[choices.padding], 0, False,
        out.dtype if choices.converts else None))


cdef int convolve(firlane_type type, const void* x, ptrdiff_t n, const void* taps, ptrdiff_t m,
                  void* y, ptrdiff_t first, ptrdiff_t count) noexcept nogil:
    if not FIRLANE_FLOAT32 <= type <= FIRLANE_COMPLEX128:
        return FIRLANE_ERROR_TYPE
    cdef int number = type_numbers[type - FIRLANE_FLOAT32]
    cdef Index size = sample_sizes[type - FIRLANE_FLOAT32]
    cdef Index part = part_sizes[type - FIRLANE_FLOAT32]
    if not (0 <= n <= largest_array // size and 0 <= m <= largest_array // size):
        return FIRLANE_ERROR_RANGE
    if m == 0:
        return FIRLANE_ERROR_TAPS
    if first < 0 or not 0 <= count <= (n + m - 1 if n else 0) - first:
        return FIRLANE_ERROR_RANGE
    if (n and is_bad(x, part)) or is_bad(taps, part) or (count and is_bad(y, part)):
        return FIRLANE_ERROR_POINTER
    if count == 0:
        return FIRLANE_OK
    cdef Vector signal = Vector(<Index>x, number, n, size)
    cdef Vector filter = Vector(<Index>taps, number, m, size)
    cdef Vector result = Vector(<Index>y, number, count, size)
    cdef Choices choices = Choices(first, 0, 0, 1, False, False)
    with gil:
        try:
            return convolve_vectors(&signal, &filter, &result, &choices)
        except BaseException as error:
            return put_off(error)


cdef const char* error_message(int code) noexcept nogil:
    return messages[code if 0 <= code <= FIRLANE_ERROR_INTERRUPTED else
                    FIRLANE_ERROR_INTERRUPTED + 1]


cdef firlane_table table = firlane_table(FIRLANE_API_VERSION, borrow, process, set_taps, reset,
                                         convolve, error_message)
TABLE = PyCapsule_New(&table, "firlane._c_api.TABLE", NULL)

# What Numba links against. It knows its arrays' shapes and strides, so it enters `set_taps` and
# `convolve` one step further in, where -1 stands for the exception of a signal's handler.
ADDRESSES = {
    "firlane_borrow": <size_t>table.borrow,
    "firlane_process": <size_t>table.process,
    "firlane_reset": <size_t>table.reset,
    "firlane_set_shaped_taps": <size_t>set_shaped_taps,
    "firlane_convolve_vectors": <size_t>convolve_vectors,
}
