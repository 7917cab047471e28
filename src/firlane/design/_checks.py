"""Argument checks shared by design, spectral and plot."""

import math
import numbers
import operator
import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_TAPS = 2**22
"""The longest filter that `firlane.design` makes."""

MAX_FFT_SIZE = 2**24

Floats = NDArray[np.float64]


def _scalar(name: str, value: Any, kind: type, wanted: str) -> Any:
    if isinstance(value, np.ndarray | np.generic) and not value.ndim:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, kind):
        raise TypeError(f"{name}={reprlib.repr(value)} has the wrong type: give {wanted}")
    return value


def finite_number(name: str, value: Any) -> float:
    if type(value) not in (float, int):
        value = _scalar(name, value, numbers.Real, "one real number")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{name}={number} is not finite: give a finite number")
    return number


def positive_number(name: str, value: Any) -> float:
    number = finite_number(name, value)
    if number <= 0:
        raise ValueError(f"{name}={number:.12g} is not positive: give a value above 0")
    return number


def integer(name: str, value: Any) -> int:
    if type(value) is int:
        return value
    return operator.index(_scalar(name, value, numbers.Integral, "an integer"))


def count(name: str, value: Any, least: int, limit: int) -> int:
    number = integer(name, value)
    if number < least:
        raise ValueError(f"{name}={number} is too small: give at least {least}")
    if number > limit:
        raise ValueError(f"{name}={number} is past the limit of {limit}: give at most that")
    return number


def cutoff_frequency(name: str, value: Any, fs: float) -> float:
    """A frequency strictly between 0 and fs/2."""
    frequency = positive_number(name, value)
    if frequency >= fs / 2:
        raise ValueError(
            f"{name}={frequency:.12g} is at or above fs/2 = {fs / 2:.12g} (the Nyquist frequency): "
            f"lower it, or check that fs={fs:.12g} is the sample rate in the same unit"
        )
    return frequency


def axis_index(axis: Any, ndim: int, name: str) -> int:
    index = integer("axis", axis)
    if not -ndim <= index < ndim:
        raise ValueError(
            f"axis={index} is out of range for {name} with {ndim} dimension(s): "
            f"give {-ndim} to {ndim - 1}"
        )
    return index % ndim


def number_array(name: str, values: ArrayLike) -> NDArray[Any]:
    """`values` as an array of at least one dimension, not copied and in its own type."""
    if isinstance(values, np.ndarray) and hasattr(values, "mask"):  # spares importing numpy.ma
        raise TypeError(
            f"{name} is a masked array, whose mask would be lost: give {name}.filled(0)"
        )
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} is ragged: give rows of equal length") from error
    widest = 16 if array.dtype.kind == "c" else 8
    if array.dtype.kind not in "biufc" or array.dtype.itemsize > widest:
        raise TypeError(
            f"{name} has dtype {array.dtype}: give numbers of at most double precision, "
            "such as float32 or float64"
        )
    if array.ndim == 0:
        raise ValueError(f"{name}={array} is a single number: give an array")
    return array


def finite_array(name: str, values: ArrayLike) -> NDArray[Any]:
    """A non-empty, finite copy of `values` in float64 or complex128."""
    array = number_array(name, values)
    if array.size == 0:
        raise ValueError(f"{name} is empty: give at least one value")
    finite = np.isfinite(array)
    if not finite.all():
        index = ", ".join(map(str, np.argwhere(~finite)[0]))
        raise ValueError(f"{name}[{index}] is {array[~finite][0]}: give finite values only")
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64)


def real_vector(name: str, values: ArrayLike) -> Floats:
    array = finite_array(name, values)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} is complex: give real values")
    if array.ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}: give a 1-D array")
    return array
