"""A user's program. mypy checks each `assert_type`, and test_types.py holds the results to it."""

from typing import Any, assert_type, reveal_type

import numpy as np
import scipy.ndimage
import scipy.signal
from numpy.typing import ArrayLike, NDArray

import firlane as fl
from firlane.compat import ndimage, signal
from firlane.compat import numpy as drop_in
from firlane.typing import Method, Mode, Padding, Quality

F32 = NDArray[np.float32]
F64 = NDArray[np.float64]
C64 = NDArray[np.complex64]
C128 = NDArray[np.complex128]
I16 = NDArray[np.int16]
Unknown = np.ndarray[Any, np.dtype[Any]]


def results(f32: F32, f64: F64, c64: C64, c128: C128, i16: I16, unknown: ArrayLike) -> None:
    assert_type(fl.convolve(f32, f64), F32)
    assert_type(fl.convolve(f32.astype(np.float16), [0.5, 0.5], "same", workers=2), F32)
    assert_type(fl.convolve(f64, f32), F64)
    assert_type(fl.convolve(i16, i16), F64)
    assert_type(fl.convolve(np.pad(f64, 1), np.pad(c64, 1)), C128)
    assert_type(fl.convolve(np.zeros(9), np.ones(3, np.float32)), F64)
    assert_type(fl.convolve([1, 2], [[1.0], [2.0]]), F64)
    assert_type(fl.convolve(x=f32, taps=c128), C64)
    assert_type(fl.convolve(c64, f64), C64)
    assert_type(fl.convolve(f64, [1j]), C128)
    assert_type(fl.convolve(c128, c64), C128)
    assert_type(fl.convolve(f32, f32, out_dtype=np.int16), I16)
    assert_type(fl.convolve(i16, f64, out_dtype=np.dtype(np.float32)), F32)
    assert_type(fl.convolve(f32, f32, out_dtype="int16"), Unknown)
    assert_type(fl.convolve(unknown, f32), Unknown)
    assert_type(fl.convolve(f32, unknown), Unknown)
    assert_type(fl.convolve_matrix(f32[None], [[[1.0]]]), F32)
    assert_type(fl.convolve_matrix(i16[None], [[[1j]]]), C128)
    assert_type(fl.zero_phase(f32, fl.design.gaussian(1)), F32)
    assert_type(fl.zero_phase(f32, [1j]), C64)
    assert_type(fl.zero_phase(i16, [1], out_dtype=np.int16), I16)
    assert_type(fl.convolve_nd(f32, f64, padding="edge"), F32)
    assert_type(fl.convolve_nd(i16, kernel=c64), C128)
    assert_type(fl.convolve_separable(i16, [f32]), F64)
    assert_type(fl.convolve_separable(f32, [c128]), C64)
    assert_type(fl.convolve_separable(i16, [f32], out_dtype=np.int16), I16)
    assert_type(fl.resample(f32, 1, 2, quality="high"), F32)
    assert_type(fl.resample(c64, 1, 2), C64)
    assert_type(fl.resample(i16, 1, 2, f32), F64)
    assert_type(fl.resample(f64, 1, 2, c64), C128)
    assert_type(fl.resample(i16, 1, 2, out_dtype=np.int16), I16)
    assert_type(fl.correlate(f32, f32, lags=3), F32)
    assert_type(fl.correlate(f32, i16), F64)
    assert_type(fl.correlate(f32, c64), C64)
    assert_type(fl.correlate(c64, f64), C128)
    assert_type(fl.design.minimum_phase(fl.design.gaussian(1).astype(np.float32)), F64)
    assert_type(fl.design.minimum_phase([1, 0.5j]), C128)
    assert_type(fl.spectral.brickwall(f32, fs=2, high=0.5), F32)
    assert_type(fl.spectral.brickwall(i16, fs=2, high=0.5), F64)
    assert_type(fl.spectral.brickwall(c64, fs=2, high=0.5), C64)
    assert_type(fl.spectral.mask_filter(c128, np.ones(1025)), C128)
    assert_type(fl.spectral.mask_filter(f32, np.ones(1025)), F32)


def loosely_typed(x: NDArray[Any], f32: F32) -> tuple[C128, C64]:
    """No dtype is claimed that an array of any dtype could make wrong."""
    return fl.convolve(x, x), fl.convolve(f32, x)


def options(x: F32, mode: Mode, padding: Padding, method: Method, quality: Quality) -> None:
    fl.convolve(x, x, mode, padding=padding, method=method)
    fl.resample(x, 1, 2, quality=quality)
    assert_type(fl.get_include(), str)


def mistakes(x: F32) -> None:
    """Under --strict, an ignore that is not needed is an error."""
    fl.convolve(x, x, "middle")  # type: ignore[call-overload]
    fl.convolve(x, x, worker=2)  # type: ignore[call-overload]
    fl.resample(x, 1, 2, quality="good")  # type: ignore[call-overload]
    drop_in.convolve(x, x, "middle")  # type: ignore[call-overload]
    signal.fftconvolve(x, x, "middle")  # type: ignore[call-overload]
    ndimage.gaussian_filter(x, 1, mode="middle")  # type: ignore[arg-type]


def pairs() -> None:
    """Each of ours, and then the original, which must be revealed alike."""
    reveal_type(drop_in.convolve)
    reveal_type(np.convolve)
    reveal_type(drop_in.correlate)
    reveal_type(np.correlate)
    reveal_type(signal.fftconvolve)
    reveal_type(scipy.signal.fftconvolve)
    reveal_type(signal.lfilter)
    reveal_type(scipy.signal.lfilter)
    reveal_type(signal.butter)
    reveal_type(scipy.signal.butter)
    reveal_type(ndimage.gaussian_filter)
    reveal_type(scipy.ndimage.gaussian_filter)
