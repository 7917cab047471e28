"""Which calls of NumPy's and SciPy's convolutions and correlations firlane takes."""

cimport numpy as cnp
from cpython.object cimport PyObject

from .._engine.costs cimport costs_for, term_named
from .._engine.dispatch cimport current_set
from .._filtering.router cimport expected_nanoseconds
from ._gate cimport new_rule
from ._rules cimport (ARGUMENTS, BEYOND_LIMITS, COMPLEX, DOUBLE, INEXACT, NO_FASTER,
                      NO_FILTERING, NUMPY_IS_FASTER, REALS, RESULT_TYPE, SINGLE, Index,
                      is_axis, kernel_type, list_length, needs, size_of, takes_any_size)

import numpy as np

from firlane._engine import MAX_TAPS
from firlane.compat import _originals, _state

cnp.import_array()

cdef Index max_taps = MAX_TAPS
cdef tuple NUMPY_FUNCTIONS = tuple([_originals.original(np, name)
                                    for name in ("convolve", "correlate")])
cdef frozenset MODES = frozenset({"full", "same", "valid"})
cdef dict BOUNDARIES = {"fill": "constant", "pad": "constant", "wrap": "wrap", "circular": "wrap",
                        "symm": "symmetric", "symmetric": "symmetric"}

cdef int SIGNAL_KERNEL = term_named("signal_kernel")
cdef int CONVOLVE2D_PRODUCT = term_named("convolve2d_product")
cdef int DIRECT_PRODUCT = term_named("signal_direct_product")

cdef enum:
    # Up to this many samples, choosing a method takes SciPy longer than the whole call takes us.
    CHOICE_DOMINATES = 2048

cdef int FFT_CALL = term_named("signal_fft_call"), FFT_SAMPLE = term_named("signal_fft_sample")
cdef int DROP_IN_CALL = term_named("drop_in_call"), NUMPY_CALL = term_named("numpy_call")
cdef int NUMPY_OUTPUT = term_named("numpy_output"), NUMPY_TAP = term_named("numpy_tap")
cdef int NUMPY_UNROLLED_TAP = term_named("numpy_unrolled_tap")
# The estimates can be a quarter out, so ours must be under this share of the original's.
cdef double SURE = 0.8


cdef double our_nanoseconds(cnp.ndarray x, cnp.ndarray taps, Index samples, Index length,
                            Index outputs, Index rows, bint direct) noexcept:
    """For `rows` rows of so many `samples` of `x`, and `length` of `taps`, or the other way."""
    if length > samples:
        x, taps, samples, length = taps, x, length, samples
    cdef bint double_precision = (needs(x) | needs(taps)) & DOUBLE != 0
    return costs_for(current_set(), double_precision)[DROP_IN_CALL] + expected_nanoseconds(
        samples, length, outputs, rows, double_precision, 1 + cnp.PyArray_ISCOMPLEX(x),
        1 + cnp.PyArray_ISCOMPLEX(taps), direct)


cdef bint beats_numpy(cnp.ndarray first, cnp.ndarray second, mode) except -1:
    cdef Index samples = max(size_of(first), size_of(second))
    cdef Index taps = min(size_of(first), size_of(second))
    cdef int joined = needs(first) | needs(second)
    cdef const double* costs = costs_for(current_set(), joined & DOUBLE != 0)
    if takes_any_size():
        return True
    if not taps or numpy_nanoseconds(costs, samples + taps, taps, joined) < costs[DROP_IN_CALL]:
        return False    # in any mode: these calls are short, so answer them first
    cdef Index outputs = (samples - taps + 1 if mode == "valid" else samples if mode == "same"
                          else samples + taps - 1)
    cdef double theirs = numpy_nanoseconds(costs, min(outputs, samples), taps, joined) + (
        max(outputs - samples, 0) * costs[NUMPY_OUTPUT])
    return (our_nanoseconds(first, second, size_of(first), size_of(second), outputs, 1, True)
            < theirs * SURE or _state.current().approximate
            and our_nanoseconds(first, second, size_of(first), size_of(second), outputs, 1, False)
            < theirs * SURE)


cdef inline double numpy_nanoseconds(const double* costs, double outputs, double taps,
                                     int joined_needs) noexcept:
    """It takes a dot product for each output, but has unrolled loops for short real filters."""
    if taps < 12 and not joined_needs & COMPLEX:
        return costs[NUMPY_CALL] + outputs * taps * costs[NUMPY_UNROLLED_TAP]
    cdef double products = taps * (4 if joined_needs & COMPLEX else 1)
    return costs[NUMPY_CALL] + outputs * (costs[NUMPY_OUTPUT] + products * costs[NUMPY_TAP])


cdef numpy_rule(cnp.ndarray a, cnp.ndarray v, mode, bint correlate):
    if not beats_numpy(a, v, mode):
        return NO_FASTER
    dtype = kernel_type(needs(a) | needs(v))
    if dtype is None:
        return RESULT_TYPE
    if a.ndim != 1 or v.ndim != 1 or not (size_of(a) and size_of(v) and mode in MODES):
        return ARGUMENTS
    if min(size_of(a), size_of(v)) > max_taps:
        return BEYOND_LIMITS
    return a, v, mode, dtype, correlate


cdef numpy_peek(PyObject** given):
    cdef Index first = list_length(given[0]), second = list_length(given[1])
    cdef const double* costs = costs_for(current_set(), True)
    if first >= 0 <= second and not takes_any_size() and numpy_nanoseconds(
            costs, first + second, min(first, second), 0) < costs[DROP_IN_CALL]:
        return NO_FASTER


cdef numpy_convolve_entry(PyObject** given):
    return numpy_rule(<cnp.ndarray>given[0], <cnp.ndarray>given[1], <object>given[2], False)


cdef numpy_correlate_entry(PyObject** given):
    return numpy_rule(<cnp.ndarray>given[0], <cnp.ndarray>given[1], <object>given[2], True)


numpy_convolve = new_rule(numpy_convolve_entry, numpy_peek)
numpy_correlate = new_rule(numpy_correlate_entry, numpy_peek)


cdef filtered_axes(cnp.ndarray in1, cnp.ndarray in2, mode, axes):
    """The axes along which a call convolves, as a list; along the others it only broadcasts."""
    cdef int axis
    if in1.ndim != in2.ndim or mode not in MODES:
        return ARGUMENTS
    if size_of(in1) < 2 or size_of(in2) < 2:
        return NO_FILTERING
    if min(size_of(in1), size_of(in2)) > max_taps:
        return BEYOND_LIMITS
    cdef list spanned = [axis for axis in range(in1.ndim)
                         if in1.shape[axis] > 1 and in2.shape[axis] > 1]
    if axes is not None:
        listed = axes.tolist() if cnp.PyArray_CheckExact(axes) else axes
        listed = listed if isinstance(listed, (list, tuple, range)) else [listed]
        chosen = {each % in1.ndim for each in listed if is_axis(each, in1)}
        if not chosen or len(chosen) != len(listed):
            return ARGUMENTS
        for axis in spanned:
            if axis not in chosen and in1.shape[axis] != in2.shape[axis]:
                return ARGUMENTS
        spanned = [axis for axis in spanned if axis in chosen]
    if mode == "valid" and not (covers(in1, in2, spanned) or covers(in2, in1, spanned)):
        return ARGUMENTS
    return spanned or NO_FILTERING


cdef bint covers(cnp.ndarray first, cnp.ndarray second, axes) except -1:
    cdef int axis
    for axis in axes:
        if first.shape[axis] < second.shape[axis]:
            return False
    return True


cdef double output_length(Index n1, Index n2, mode) except -1:
    return n1 + n2 - 1 if mode == "full" else n1 if mode == "same" else abs(n1 - n2) + 1


cdef inline bint are_too_few(double products, int term) noexcept:
    """Whether SciPy makes so many products in the time that we take to begin on several axes."""
    cdef const double* costs = costs_for(current_set(), True)
    return products * costs[term] < costs[SIGNAL_KERNEL] and not takes_any_size()


cdef bint beats_scipy(cnp.ndarray in1, cnp.ndarray in2, mode, list axes, bint direct) except -1:
    """Whether we may be faster than SciPy's FFT, or its N-D direct form. Over several axes,
    `_two_axes.window` has the last word, as that takes the router."""
    cdef int first = axes[0], axis
    cdef double outputs = 1
    if len(axes) > 1:
        for axis in range(in1.ndim if direct else 0):
            outputs *= output_length(in1.shape[axis], in2.shape[axis], mode)
        return not (direct and are_too_few(outputs * min(size_of(in1), size_of(in2)),
                                           DIRECT_PRODUCT))
    if takes_any_size() or direct:
        return True
    cdef Index rows = 1, samples = in1.shape[first], taps = in2.shape[first]
    for axis in range(in1.ndim):
        rows *= 1 if axis == first else max(in1.shape[axis], in2.shape[axis])
    cdef const double* costs = costs_for(current_set(), True)
    return (our_nanoseconds(in1, in2, samples, taps, <Index>output_length(samples, taps, mode),
                            rows, False)
            < costs[FFT_CALL] + costs[FFT_SAMPLE] * rows * (samples + taps))


cdef by_method(cnp.ndarray in1, cnp.ndarray in2, mode, method, bint correlate):
    dtype = kernel_type(needs(in1) | needs(in2))
    if dtype is None:
        return RESULT_TYPE
    cdef Index size1 = size_of(in1), size2 = size_of(in2)
    cdef int axis, spanned = 0
    for axis in range(min(in1.ndim, in2.ndim)):     # these calls can be short, so answer them first
        spanned += in1.shape[axis] > 1 and in2.shape[axis] > 1
    if spanned > 1 and are_too_few(2.0 * size1 * size2, DIRECT_PRODUCT) and method != "fft":
        return NO_FASTER
    if (in1.ndim == 1 == in2.ndim and size1 and size2
            and (method == "direct" or (method == "auto" and size1 + size2 > CHOICE_DOMINATES))
            and mode in MODES and (size1 >= size2 or mode != "same")
            and not beats_numpy(in1, in2, mode)):
        return [NUMPY_IS_FASTER, NUMPY_FUNCTIONS[correlate], (in1, in2, mode)]
    axes = filtered_axes(in1, in2, mode, None)
    if type(axes) is str:
        return axes
    if method not in ("auto", "direct", "fft"):
        return ARGUMENTS
    if not ((method == "fft" or beats_scipy(in1, in2, mode, axes, True))
            and (method == "direct" or beats_scipy(in1, in2, mode, axes, False))):
        return NO_FASTER
    if mode == "valid" and in1.ndim > 1:
        if not (covers(in1, in2, range(in1.ndim)) or covers(in2, in1, range(in1.ndim))):
            return ARGUMENTS
    return in1, in2, mode, axes, dtype, method, correlate


cdef inline int transform_needs(cnp.ndarray x) noexcept:
    """`scipy.fft` transforms integers as float64, and half precision as float32."""
    return needs(x) | (SINGLE if needs(x) & INEXACT else INEXACT | DOUBLE)


cdef fftconvolve_rule(cnp.ndarray in1, cnp.ndarray in2, mode, axes):
    axes = filtered_axes(in1, in2, mode, axes)
    if type(axes) is str:
        return axes
    if not beats_scipy(in1, in2, mode, axes, False):
        return NO_FASTER
    dtype = kernel_type(transform_needs(in1) | transform_needs(in2))
    if dtype is None:
        return RESULT_TYPE
    return in1, in2, mode, axes, dtype


cdef with_boundary(cnp.ndarray in1, cnp.ndarray in2, mode, boundary, fill, bint correlate):
    if are_too_few(size_of(in1) * <double>(size_of(in2) + 4), CONVOLVE2D_PRODUCT):
        return NO_FASTER
    dtype = kernel_type(needs(in1) | needs(in2))
    if dtype is None:
        return RESULT_TYPE
    if not (in1.ndim == 2 == in2.ndim and mode in MODES and boundary in BOUNDARIES
            and isinstance(fill, REALS) and not abs(float(fill)) > 1e38):
        return ARGUMENTS
    if not (size_of(in1) and size_of(in2)):
        return NO_FILTERING
    cdef double taps = size_of(in2), outputs = (output_length(in1.shape[0], in2.shape[0], mode)
                                                * output_length(in1.shape[1], in2.shape[1], mode))
    if mode == "valid":
        taps = min(size_of(in1), size_of(in2))
        if not (covers(in1, in2, (0, 1)) or covers(in2, in1, (0, 1))):
            return ARGUMENTS
    if (outputs < 32 and not takes_any_size()) or are_too_few(
            outputs * (taps + 4) / (3 if (needs(in1) | needs(in2)) & COMPLEX else 1),
            CONVOLVE2D_PRODUCT):
        return NO_FASTER
    return in1, in2, mode, BOUNDARIES[boundary], float(fill), dtype, correlate


cdef convolve_entry(PyObject** given):
    return by_method(<cnp.ndarray>given[0], <cnp.ndarray>given[1], <object>given[2],
                     <object>given[3], False)


cdef correlate_entry(PyObject** given):
    return by_method(<cnp.ndarray>given[0], <cnp.ndarray>given[1], <object>given[2],
                     <object>given[3], True)


cdef fftconvolve_entry(PyObject** given):
    return fftconvolve_rule(<cnp.ndarray>given[0], <cnp.ndarray>given[1], <object>given[2],
                            <object>given[3])


cdef convolve2d_entry(PyObject** given):
    return with_boundary(<cnp.ndarray>given[0], <cnp.ndarray>given[1], <object>given[2],
                         <object>given[3], <object>given[4], False)


cdef correlate2d_entry(PyObject** given):
    return with_boundary(<cnp.ndarray>given[0], <cnp.ndarray>given[1], <object>given[2],
                         <object>given[3], <object>given[4], True)


convolve = new_rule(convolve_entry)
correlate = new_rule(correlate_entry)
fftconvolve = new_rule(fftconvolve_entry)
convolve2d = new_rule(convolve2d_entry)
correlate2d = new_rule(correlate2d_entry)
