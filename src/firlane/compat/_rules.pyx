# cython: language_level=3, cdivision=True, binding=False, freethreading_compatible=True
"""Which calls of `numpy` and `scipy.signal` firlane takes.

Each rule has its function's parameters, and answers as `Gate` asks. Every call that the original
would refuse is passed on, so that the error is its own. The sizes at which a call is worth taking
are rules of thumb that err on the side of the original; `bench/test_compat.py` times both sides.
"""

cimport numpy as cnp

import math

import numpy as np

from firlane._engine import MAX_TAPS
from firlane.compat import _originals, _reasons

cnp.import_array()

cdef Index max_taps = MAX_TAPS
cdef bint any_size = False

cdef tuple KERNEL_TYPES = tuple([np.dtype(code) for code in "fFdD"])
cdef tuple REALS = (int, float, np.integer, np.floating)
cdef tuple NUMPY_FUNCTIONS = tuple([_originals.original(np, name)
                                    for name in ("convolve", "correlate")])
cdef frozenset MODES = frozenset({"full", "same", "valid"})
cdef frozenset BACKGROUNDS = frozenset({"mean", "median", "minimum", "maximum"})
cdef frozenset EXTENSIONS = frozenset({"constant", "edge", "wrap", "line", "smooth", "symmetric",
                                       "antisymmetric", "reflect", "antireflect"})

cdef enum:
    # Up to this many samples, choosing a method takes SciPy longer than the whole call takes us.
    CHOICE_DOMINATES = 2048
    # What extending a signal costs us, in the time that SciPy's `upfirdn` takes for one product.
    EXTENDING = 25_000


def take_any_size(bint wanted):
    """Take calls even where the original is as fast, so that small tests reach our code."""
    global any_size
    any_size = wanted


cdef bint takes_any_size() noexcept:
    return any_size


cdef object kernel_type(int joined_needs):
    """The type that NumPy promotes to, or None if the kernels lack it."""
    if (joined_needs & UNSUPPORTED or not joined_needs & INEXACT
            or not joined_needs & (SINGLE | DOUBLE)):
        return None
    return KERNEL_TYPES[2 * (joined_needs & DOUBLE != 0) + (joined_needs & COMPLEX != 0)]


# NumPy

cdef bint beats_numpy(cnp.ndarray first, cnp.ndarray second, mode) except -1:
    cdef double count = max(size_of(first), size_of(second))
    cdef double taps = min(size_of(first), size_of(second))
    if any_size or count < 160:
        return any_size
    if mode == "valid":
        count -= taps - 1
    if taps < 12:
        # NumPy has unrolled loops for these, and up to three taps memory is the limit for both.
        return count * (taps - 3) >= 20_000
    # It takes a dot product per output, which costs 100 taps to start. We need many outputs.
    return count >= 160 and count * (taps + 100) >= 90_000


cdef numpy_rule(cnp.ndarray a, cnp.ndarray v, mode, bint correlate):
    dtype = kernel_type(needs(a) | needs(v))
    if dtype is None:
        return _reasons.RESULT_TYPE
    if not beats_numpy(a, v, mode):
        return _reasons.NO_FASTER
    if a.ndim != 1 or v.ndim != 1 or not (size_of(a) and size_of(v) and mode in MODES):
        return _reasons.ARGUMENTS
    if min(size_of(a), size_of(v)) > max_taps:
        return _reasons.BEYOND_LIMITS
    return a, v, mode, dtype, correlate


def numpy_convolve(cnp.ndarray a not None, cnp.ndarray v not None, mode="full"):
    return numpy_rule(a, v, mode, False)


def numpy_correlate(cnp.ndarray a not None, cnp.ndarray v not None, mode="valid"):
    return numpy_rule(a, v, mode, True)


# Convolution

cdef filtered_axes(cnp.ndarray in1, cnp.ndarray in2, mode, axes):
    """The axes along which a call convolves, as a list; along the others it only broadcasts."""
    cdef int axis
    if in1.ndim != in2.ndim or mode not in MODES:
        return _reasons.ARGUMENTS
    if size_of(in1) < 2 or size_of(in2) < 2:
        return _reasons.NO_FILTERING
    if min(size_of(in1), size_of(in2)) > max_taps:
        return _reasons.BEYOND_LIMITS
    cdef list spanned = [axis for axis in range(in1.ndim)
                         if in1.shape[axis] > 1 and in2.shape[axis] > 1]
    if axes is not None:
        listed = axes.tolist() if cnp.PyArray_CheckExact(axes) else axes
        listed = listed if isinstance(listed, (list, tuple, range)) else [listed]
        chosen = {each % in1.ndim for each in listed if is_axis(each, in1)}
        if not chosen or len(chosen) != len(listed):
            return _reasons.ARGUMENTS
        for axis in spanned:
            if axis not in chosen and in1.shape[axis] != in2.shape[axis]:
                return _reasons.ARGUMENTS
        spanned = [axis for axis in spanned if axis in chosen]
    if len(spanned) > 1:
        return _reasons.N_D_KERNEL
    return spanned or _reasons.NO_FILTERING


cdef bint covers(cnp.ndarray first, cnp.ndarray second, axes) except -1:
    cdef int axis
    for axis in axes:
        if first.shape[axis] < second.shape[axis]:
            return False
    return True


cdef bint has_many_short_rows(cnp.ndarray in1, cnp.ndarray in2, int axis) noexcept:
    """Whether SciPy's batched FFT wins: we pay about a hundred samples' time to start each row."""
    return (in1.shape[axis] + in2.shape[axis] < 64
            and max(size_of(in1) // in1.shape[axis], size_of(in2) // in2.shape[axis]) > 128)


cdef by_method(cnp.ndarray in1, cnp.ndarray in2, mode, method, bint correlate):
    dtype = kernel_type(needs(in1) | needs(in2))
    if dtype is None:
        return _reasons.RESULT_TYPE
    cdef Index size1 = size_of(in1), size2 = size_of(in2)
    if (in1.ndim == 1 == in2.ndim and size1 and size2
            and (method == "direct" or (method == "auto" and size1 + size2 > CHOICE_DOMINATES))
            and mode in MODES and (size1 >= size2 or mode != "same")
            and not beats_numpy(in1, in2, mode)):
        return [_reasons.NUMPY_IS_FASTER, NUMPY_FUNCTIONS[correlate], (in1, in2, mode)]
    axes = filtered_axes(in1, in2, mode, None)
    if type(axes) is str:
        return axes
    if method not in ("auto", "direct", "fft"):
        return _reasons.ARGUMENTS
    if method != "direct" and has_many_short_rows(in1, in2, axes[0]):
        return _reasons.NO_FASTER
    if mode == "valid" and in1.ndim > 1:
        if not (covers(in1, in2, range(in1.ndim)) or covers(in2, in1, range(in1.ndim))):
            return _reasons.ARGUMENTS
    return in1, in2, mode, axes, dtype, method, correlate


def convolve(cnp.ndarray in1 not None, cnp.ndarray in2 not None, mode="full", method="auto"):
    return by_method(in1, in2, mode, method, False)


def correlate(cnp.ndarray in1 not None, cnp.ndarray in2 not None, mode="full", method="auto"):
    return by_method(in1, in2, mode, method, True)


cdef inline int transform_needs(cnp.ndarray x) noexcept:
    """`scipy.fft` transforms integers as float64, and half precision as float32."""
    return needs(x) | (SINGLE if needs(x) & INEXACT else INEXACT | DOUBLE)


def fftconvolve(cnp.ndarray in1 not None, cnp.ndarray in2 not None, mode="full", axes=None):
    axes = filtered_axes(in1, in2, mode, axes)
    if type(axes) is str:
        return axes
    if has_many_short_rows(in1, in2, axes[0]):
        return _reasons.NO_FASTER
    dtype = kernel_type(transform_needs(in1) | transform_needs(in2))
    if dtype is None:
        return _reasons.RESULT_TYPE
    return in1, in2, mode, axes, dtype


# lfilter and filtfilt

cdef fir_objection(cnp.ndarray b, cnp.ndarray a, cnp.ndarray x, axis):
    if size_of(a) > 1:
        return _reasons.IIR
    if a.ndim > 1 or b.ndim > 1 or not (size_of(a) and size_of(b) and is_axis(axis, x)):
        return _reasons.ARGUMENTS
    if not size_of(x):
        return _reasons.NO_FILTERING
    if size_of(b) > max_taps // 2:  # both passes of filtfilt make one filter
        return _reasons.BEYOND_LIMITS
    return None


cdef bint is_state_for(cnp.ndarray zi, cnp.ndarray x, Index axis, Index order) noexcept:
    cdef int other
    if zi.ndim != x.ndim or length_along(zi, axis) != order:
        return False
    for other in range(x.ndim):
        if other != axis and other != axis + x.ndim and zi.shape[other] not in (1, x.shape[other]):
            return False
    return True


def lfilter(cnp.ndarray b not None, cnp.ndarray a not None, cnp.ndarray x not None, axis=-1,
            cnp.ndarray zi=None):
    objection = fir_objection(b, a, x, axis)
    if objection is not None:
        return objection
    dtype = kernel_type(needs(b) | needs(a) | needs(x) | (0 if zi is None else needs(zi)))
    if dtype is None:
        return _reasons.RESULT_TYPE
    if not a.item() or not (zi is None or is_state_for(zi, x, axis, size_of(b) - 1)):
        return _reasons.ARGUMENTS
    return b, a, x, axis, zi, dtype


cdef int coefficient_needs(cnp.ndarray b, cnp.ndarray a) noexcept:
    """In `filtfilt`, integers make it double, but SciPy's versions differ over narrow ones."""
    cdef int joined = needs(b) | needs(a)
    if joined & DOUBLE:
        return joined | INEXACT
    return joined if needs(b) & needs(a) & ~COMPLEX == INEXACT | SINGLE else UNSUPPORTED


def filtfilt(cnp.ndarray b not None, cnp.ndarray a not None, cnp.ndarray x not None, axis=-1,
             padtype="odd", padlen=None, method="pad", irlen=None):
    objection = fir_objection(b, a, x, axis)
    if objection is not None:
        return objection
    if method != "pad":
        return _reasons.GUST if method == "gust" else _reasons.ARGUMENTS
    if size_of(b) == 1:
        return _reasons.NO_FILTERING
    if padtype not in ("odd", "even", "constant", None):
        return _reasons.ARGUMENTS
    if not (padlen is None or is_integer(padlen)):
        return _reasons.ARGUMENTS
    cdef Index reach = 0 if padtype is None else 3 * size_of(b) if padlen is None else padlen
    dtype = kernel_type(coefficient_needs(b, a) | needs(x))
    if dtype is None:
        return _reasons.RESULT_TYPE
    if not (a.item() and 0 <= reach < length_along(x, axis)):
        return _reasons.ARGUMENTS
    return b, a, x, axis, padtype, reach, dtype


# Resampling

cdef Index factor(value) except -1:
    """`value` as a positive integer, or 0 if it is none, or too large to reckon with."""
    whole = is_integer(value) or (isinstance(value, float) and value.is_integer())
    return int(value) if whole and 0 < value < 1 << 24 else 0


cdef polyphase_objection(cnp.ndarray x, Index axis, Index up, Index numtaps, Index count, mode,
                         cval, bint designed):
    """The reason not to make `count` outputs a row with our polyphase filter, if there is one."""
    if not (isinstance(mode, str) and mode in EXTENSIONS and isinstance(cval, REALS)):
        return _reasons.ARGUMENTS
    if not size_of(x):
        return _reasons.NO_FILTERING
    cdef double length = length_along(x, axis)
    cdef bint extended = mode != "constant" or cval
    if extended and numtaps > (length - 1) * up:
        return _reasons.SHORT_SIGNAL
    # Times are in SciPy's for one product. Its call has the larger fixed cost, the more so when it
    # designs the filter, but we lay out a table for each phase and copy a signal to extend it.
    cdef double products = count * (min(<double>numtaps, length * up) - up // 2) / up
    cdef double saved_per_row = products - 500 - (2 * length if extended else length / 4)
    cdef double head_start = (30_000 if designed else 4000) - EXTENDING * extended - 70 * up
    if any_size or size_of(x) / length * saved_per_row + head_start > 0:
        return None
    return _reasons.NO_FASTER


def upfirdn(cnp.ndarray h not None, cnp.ndarray x not None, up=1, down=1, axis=-1,
            mode="constant", cval=0):
    dtype = kernel_type(needs(h) | needs(x) | INEXACT | SINGLE)
    if dtype is None:
        return _reasons.RESULT_TYPE
    cdef Index rise = factor(up), fall = factor(down)
    if not (rise and fall and h.ndim == 1 and size_of(h) and is_axis(axis, x)):
        return _reasons.ARGUMENTS
    cdef Index count = ((length_along(x, axis) - 1) * rise + size_of(h) - 1) // fall + 1
    return (polyphase_objection(x, axis, rise, size_of(h), count, mode, cval, False)
            or (x, rise, fall, h, 0, count, axis, dtype, mode, cval))


def resample_poly(cnp.ndarray x not None, up, down, axis=0, window=("kaiser", 5.0),
                  padtype="constant", cval=None):
    cdef Index rise = factor(up), fall = factor(down), numtaps
    if rise == fall != 0:
        return _reasons.NO_FILTERING
    cdef bint is_given = cnp.PyArray_CheckExact(window) or type(window) is list
    if not is_given and (isinstance(window, cnp.generic)
                         or not isinstance(window, (str, tuple, int, float))):
        return _reasons.FOREIGN
    if needs(x) in (INEXACT, UNSUPPORTED) or cnp.PyArray_ISBOOL(x):
        return _reasons.RESULT_TYPE
    if not (rise and fall and is_axis(axis, x) and isinstance(padtype, str)):
        return _reasons.ARGUMENTS
    if cval is not None and padtype != "constant":
        return _reasons.ARGUMENTS
    cdef Index common = math.gcd(rise, fall)
    rise, fall = rise // common, fall // common
    numtaps = len(window) if is_given else 20 * max(rise, fall) + 1
    cdef Index count = (length_along(x, axis) * rise + fall - 1) // fall
    mode, cval = "constant" if padtype in BACKGROUNDS else padtype, 0 if cval is None else cval
    objection = polyphase_objection(x, axis, rise, numtaps, count, mode, cval, not is_given)
    if objection is not None:
        return objection
    cdef int taps_needs = needs(x) if needs(x) & INEXACT else DOUBLE
    if is_given:
        window = cnp.PyArray_FROM_O(window)
        if window.ndim != 1 or not numtaps or cnp.PyArray_ISBOOL(window):
            return _reasons.ARGUMENTS
        taps_needs = needs(window)
    dtype = kernel_type(taps_needs | needs(x) | INEXACT | SINGLE)
    if dtype is None:
        return _reasons.RESULT_TYPE
    return x, rise, fall, window, numtaps, count, axis, dtype, padtype, cval


cdef taps_of(system):
    """The taps of a discrete-time system without poles, or None."""
    from scipy.signal import TransferFunction, ZerosPolesGain, dlti
    if not isinstance(system, dlti):
        return None
    if isinstance(system, ZerosPolesGain) and not len(system.poles):
        system = system.to_tf()
    if isinstance(system, TransferFunction) and len(system.den) == 1 and system.num.ndim == 1:
        return np.asarray(system.num / system.den)
    return None


def decimate(cnp.ndarray x not None, q, n=None, ftype="iir", axis=-1, zero_phase=True):
    taps = None if isinstance(ftype, str) else taps_of(ftype)
    if taps is None and not (isinstance(ftype, str) and ftype == "fir"):
        return _reasons.IIR
    if not (is_integer(q) and factor(q) > 1 and is_axis(axis, x)):
        return _reasons.ARGUMENTS
    if not (n is None or (is_integer(n) and n >= 0)):
        return _reasons.ARGUMENTS
    cdef int designed_needs = SINGLE if needs(x) & ~COMPLEX == INEXACT | SINGLE else DOUBLE
    dtype = kernel_type((designed_needs if taps is None else needs(taps)) | needs(x)
                        | INEXACT | SINGLE)
    if dtype is None:
        return _reasons.RESULT_TYPE
    cdef Index fall = q, count = (length_along(x, axis) + fall - 1) // fall
    cdef Index numtaps = len(taps) if taps is not None else 20 * fall + 1 if n is None else n + 1
    cdef Index start = (numtaps - 1) // 2 if zero_phase else 0
    return (polyphase_objection(x, axis, 1, numtaps, count, "constant", 0, taps is None)
            or (x, fall, taps, numtaps, start, count, axis, dtype))
