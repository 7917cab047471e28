"""Which calls of `lfilter`, `filtfilt` and the resampling functions firlane takes."""

cimport numpy as cnp
from cpython.object cimport PyObject

from .._engine.costs cimport costs_for, term_named
from .._engine.dispatch cimport current_set
from ._gate cimport new_rule
from ._rules cimport (ARGUMENTS, BEYOND_LIMITS, COMPLEX, DOUBLE, FOREIGN, GUST, IIR, INEXACT,
                      NO_FASTER, NO_FILTERING, REALS, RESULT_TYPE, SHORT_SIGNAL, SINGLE,
                      UNSUPPORTED, Index, is_axis, is_integer, kernel_type, length_along,
                      list_length, needs, size_of, takes_any_size)

import math

import numpy as np

from firlane._engine import MAX_TAPS

cnp.import_array()

cdef Index max_taps = MAX_TAPS
cdef frozenset BACKGROUNDS = frozenset({"mean", "median", "minimum", "maximum"})
# The engine pads in these modes as it reads. For the others, the signal is copied.
cdef frozenset PADDINGS = frozenset({"edge", "wrap", "symmetric", "reflect", "antireflect"})
cdef frozenset EXTENSIONS = PADDINGS | {"constant", "line", "smooth", "antisymmetric"}

cdef int OUR_CALL = term_named("drop_in_resampling"), PHASE = term_named("drop_in_phase")
cdef int EXTENDING = term_named("drop_in_extending")
cdef int MOVED = term_named("moved_sample"), DIRECT_TAP = term_named("direct_tap")
cdef int THEIR_CALL = term_named("upfirdn_call"), THEIR_OUTPUT = term_named("upfirdn_output")
cdef int THEIR_TAP = term_named("upfirdn_tap"), DESIGN = term_named("firwin_call")


cdef iir_peek(PyObject** given):
    if list_length(given[1]) > 1:
        return IIR


cdef fir_objection(cnp.ndarray b, cnp.ndarray a, cnp.ndarray x, axis):
    if size_of(a) > 1:
        return IIR
    if a.ndim > 1 or b.ndim > 1 or not (size_of(a) and size_of(b) and is_axis(axis, x)):
        return ARGUMENTS
    if not size_of(x):
        return NO_FILTERING
    if size_of(b) > max_taps // 2:  # both passes of filtfilt make one filter
        return BEYOND_LIMITS
    return None


cdef bint is_state_for(cnp.ndarray zi, cnp.ndarray x, Index axis, Index order) noexcept:
    cdef int other
    if zi.ndim != x.ndim or length_along(zi, axis) != order:
        return False
    for other in range(x.ndim):
        if other != axis and other != axis + x.ndim and zi.shape[other] not in (1, x.shape[other]):
            return False
    return True


cdef lfilter_rule(cnp.ndarray b, cnp.ndarray a, cnp.ndarray x, axis, cnp.ndarray zi):
    objection = fir_objection(b, a, x, axis)
    if objection is not None:
        return objection
    dtype = kernel_type(needs(b) | needs(a) | needs(x) | (0 if zi is None else needs(zi)))
    if dtype is None:
        return RESULT_TYPE
    if not a.item() or not (zi is None or is_state_for(zi, x, axis, size_of(b) - 1)):
        return ARGUMENTS
    return b, a, x, axis, zi, dtype


cdef int coefficient_needs(cnp.ndarray b, cnp.ndarray a) noexcept:
    """In `filtfilt`, integers make it double, but SciPy's versions differ over narrow ones."""
    cdef int joined = needs(b) | needs(a)
    if joined & DOUBLE:
        return joined | INEXACT
    return joined if needs(b) & needs(a) & ~COMPLEX == INEXACT | SINGLE else UNSUPPORTED


cdef filtfilt_rule(cnp.ndarray b, cnp.ndarray a, cnp.ndarray x, axis, padtype, padlen, method):
    objection = fir_objection(b, a, x, axis)
    if objection is not None:
        return objection
    if method != "pad":
        return GUST if method == "gust" else ARGUMENTS
    if size_of(b) == 1:
        return NO_FILTERING
    if padtype not in ("odd", "even", "constant", None):
        return ARGUMENTS
    if not (padlen is None or is_integer(padlen)):
        return ARGUMENTS
    cdef Index reach = 0 if padtype is None else 3 * size_of(b) if padlen is None else padlen
    # SciPy's odd padding doubles the end samples, which makes int64 of bool.
    cdef int padding_needs = DOUBLE if cnp.PyArray_ISBOOL(x) and padtype == "odd" and reach else 0
    dtype = kernel_type(coefficient_needs(b, a) | needs(x) | padding_needs)
    if dtype is None:
        return RESULT_TYPE
    if not (a.item() and 0 <= reach < length_along(x, axis)):
        return ARGUMENTS
    return b, a, x, axis, padtype, reach, dtype


cdef lfilter_entry(PyObject** given):
    return lfilter_rule(<cnp.ndarray>given[0], <cnp.ndarray>given[1], <cnp.ndarray>given[2],
                        <object>given[3], <cnp.ndarray>given[4])


cdef filtfilt_entry(PyObject** given):
    return filtfilt_rule(<cnp.ndarray>given[0], <cnp.ndarray>given[1], <cnp.ndarray>given[2],
                         <object>given[3], <object>given[4], <object>given[5], <object>given[6])


lfilter = new_rule(lfilter_entry, iir_peek)
filtfilt = new_rule(filtfilt_entry, iir_peek)


cdef Index factor(value) except -1:
    """`value` as a positive integer, or 0 if it is none, or too large to reckon with."""
    whole = is_integer(value) or (isinstance(value, float) and value.is_integer())
    return int(value) if whole and 0 < value < 1 << 24 else 0


cdef polyphase_objection(cnp.ndarray x, Index axis, Index up, Index numtaps, Index count, mode,
                         cval, bint designed):
    """The reason not to make `count` outputs a row with our polyphase filter, if there is one."""
    if not (isinstance(mode, str) and mode in EXTENSIONS and isinstance(cval, REALS)):
        return ARGUMENTS
    if not size_of(x):
        return NO_FILTERING
    cdef double length = length_along(x, axis)
    cdef bint extended = mode != "constant" or cval
    cdef bint copied = extended and mode not in PADDINGS
    if extended and numtaps > (length - 1) * up:
        return SHORT_SIGNAL
    # SciPy's call has the larger fixed cost, the more so when it designs the filter, but we lay out
    # a table for each phase, and copy a signal to extend it. Both pay alike to start a row.
    cdef const double* costs = costs_for(current_set(), True)
    cdef double rows = size_of(x) / length, outputs = rows * count
    cdef double products = outputs * min(<double>numtaps / up, length)
    cdef double theirs = (costs[THEIR_CALL] + designed * costs[DESIGN]
                          + outputs * costs[THEIR_OUTPUT] + products * costs[THEIR_TAP])
    cdef double ours = (costs[OUR_CALL] + up * costs[PHASE] + copied * costs[EXTENDING]
                        + (outputs + size_of(x) * (8 if copied else 2)) * costs[MOVED]
                        + 2 * products * costs[DIRECT_TAP])
    return None if ours < theirs or takes_any_size() else NO_FASTER


cdef upfirdn_rule(cnp.ndarray h, cnp.ndarray x, up, down, axis, mode, cval):
    dtype = kernel_type(needs(h) | needs(x) | INEXACT | SINGLE)
    if dtype is None:
        return RESULT_TYPE
    cdef Index rise = factor(up), fall = factor(down)
    if not (rise and fall and h.ndim == 1 and size_of(h) and is_axis(axis, x)):
        return ARGUMENTS
    cdef Index count = ((length_along(x, axis) - 1) * rise + size_of(h) - 1) // fall + 1
    return (polyphase_objection(x, axis, rise, size_of(h), count, mode, cval, False)
            or (x, rise, fall, h, 0, count, axis, dtype, mode, cval))


cdef resample_poly_rule(cnp.ndarray x, up, down, axis, window, padtype, cval):
    cdef Index rise = factor(up), fall = factor(down), numtaps
    if rise == fall != 0:
        return NO_FILTERING
    cdef bint is_given = cnp.PyArray_CheckExact(window) or type(window) is list
    if not is_given and (isinstance(window, cnp.generic)
                         or not isinstance(window, (str, tuple, int, float))):
        return FOREIGN
    if needs(x) in (INEXACT, UNSUPPORTED) or cnp.PyArray_ISBOOL(x):
        return RESULT_TYPE
    if not (rise and fall and is_axis(axis, x) and isinstance(padtype, str)):
        return ARGUMENTS
    if cval is not None and padtype != "constant":
        return ARGUMENTS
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
            return ARGUMENTS
        taps_needs = needs(window)
    dtype = kernel_type(taps_needs | needs(x) | INEXACT | SINGLE)
    if dtype is None:
        return RESULT_TYPE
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


cdef decimate_rule(cnp.ndarray x, q, n, ftype, axis, zero_phase):
    taps = None if isinstance(ftype, str) else taps_of(ftype)
    if taps is None and not (isinstance(ftype, str) and ftype == "fir"):
        return IIR
    if not (is_integer(q) and factor(q) > 1 and is_axis(axis, x)):
        return ARGUMENTS
    if not (n is None or (is_integer(n) and n >= 0)):
        return ARGUMENTS
    cdef int designed_needs = SINGLE if needs(x) & ~COMPLEX == INEXACT | SINGLE else DOUBLE
    dtype = kernel_type((designed_needs if taps is None else needs(taps)) | needs(x)
                        | INEXACT | SINGLE)
    if dtype is None:
        return RESULT_TYPE
    cdef Index fall = q, count = (length_along(x, axis) + fall - 1) // fall
    cdef Index numtaps = len(taps) if taps is not None else 20 * fall + 1 if n is None else n + 1
    cdef Index start = (numtaps - 1) // 2 if zero_phase else 0
    return (polyphase_objection(x, axis, 1, numtaps, count, "constant", 0, taps is None)
            or (x, fall, taps, numtaps, start, count, axis, dtype))


cdef upfirdn_entry(PyObject** given):
    return upfirdn_rule(<cnp.ndarray>given[0], <cnp.ndarray>given[1], <object>given[2],
                        <object>given[3], <object>given[4], <object>given[5], <object>given[6])


cdef resample_poly_entry(PyObject** given):
    return resample_poly_rule(<cnp.ndarray>given[0], <object>given[1], <object>given[2],
                              <object>given[3], <object>given[4], <object>given[5],
                              <object>given[6])


cdef decimate_entry(PyObject** given):
    return decimate_rule(<cnp.ndarray>given[0], <object>given[1], <object>given[2],
                         <object>given[3], <object>given[4], <object>given[5])


upfirdn = new_rule(upfirdn_entry)
resample_poly = new_rule(resample_poly_entry)
decimate = new_rule(decimate_entry)
