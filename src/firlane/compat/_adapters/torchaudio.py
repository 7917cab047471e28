"""torchaudio's resampling and convolutions, on CPU tensors that need no gradient.

Its resampler keeps a row of taps for each of the `up` phases, as long as the input's period and
nearly all zeros. Only a band of 2 * width taps in each row counts. We compute that band by its
formula, or read it from a transform's kernel, and filter by the polyphase kernels.
"""

import functools
import importlib
import math
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from firlane._engine import MAX_TAPS, instruction_set
from firlane._resampling.by_taps import check_factors
from firlane._resampling.cascade import Cascade
from firlane._resampling.polyphase import Polyphase
from firlane._resampling.whole import resample_outputs
from firlane._streams.format import prepare
from firlane._support.types import Array
from firlane.compat import _reasons, _state, _tensors
from firlane.compat._arrays import DType, direct_sum, window
from firlane.compat._originals import originals_in
from firlane.compat._replacement import Replacement, chirp
from firlane.compat._tensors import torch

Tensor = Any
Verdict = tuple[Any, ...] | str

_HANN, _KAISER, _KAISER_BETA = "sinc_interp_hann", "sinc_interp_kaiser", 14.769656459379492
# These keep each cache of filters or their places within some tens of MB.
_CACHED, _CACHED_TAPS = 8, 1 << 18
# For the id of each transform's kernel: a weak reference, its version, and whether it is banded.
_kernels: dict[int, tuple[Any, int, bool]] = {}


def _small_cache(function: Callable[..., Any]) -> Callable[..., Any]:
    kept = functools.lru_cache(_CACHED)(function)
    return lambda up, down, width, *rest: (kept if 2 * up * width <= _CACHED_TAPS else function)(
        up, down, width, *rest
    )


@_small_cache
def _band(up: int, down: int, width: int) -> tuple[Array, Array]:
    """The phase of each tap, and its input's place in the period, in the order of one filter."""
    phases = np.argsort(np.arange(up) * down % up)
    return phases, phases * down // up + np.arange(width, -width, -1)[:, None]


@_small_cache
def _design(
    up: int, down: int, width: int, zeros: int, cutoff: float, beta: float | None, dtype: Any
) -> Array:
    """A windowed sinc with `zeros` crossings a side. In float32 the rounding of the taps' times
    shows in the result, so they are reckoned in the type and the order that torchaudio uses."""
    phases, inputs = (torch.tensor(each, dtype=dtype) for each in _band(up, down, width))
    times = ((inputs / down - phases / up) * cutoff).clamp_(-zeros, zeros)
    if beta is None:
        taper = torch.cos(times * (math.pi / 2 / zeros)).square_()
    else:
        peak = torch.tensor(beta, dtype=torch.get_default_dtype())
        taper = torch.i0(peak * (1 - (times / zeros).square_()).sqrt_()) / torch.i0(peak)
    return _tensors.view(torch.sinc(times) * taper * (cutoff / down)).ravel()


@_small_cache
def _cascade(up: int, down: int, width: int, taps: bytes, dtype: DType, _: str) -> Any:
    """Kept by the taps' values, which a kernel's owner may change, and the instruction set."""
    check_factors(up, down)
    prepared = prepare(np.frombuffer(taps, dtype), 0, dtype)
    return Cascade([Polyphase(prepared, up, down, width * up)], prepared)


def _resample_rule(
    x: Tensor, old: Any, new: Any, zeros: Any, rolloff: Any, method: Any, beta: Any
) -> Verdict:
    if objection := _tensors.objection(x):
        return objection
    if old == new:
        return _reasons.NO_FILTERING
    is_whole = all(int(number) == number > 0 for number in (old, new, zeros))
    if not (is_whole and type(rolloff) in (int, float) and rolloff > 0):
        return _reasons.ARGUMENTS
    if method not in (_HANN, _KAISER):
        return _reasons.ARGUMENTS
    x.view(-1, x.shape[-1])  # torchaudio refuses a layout that cannot be viewed so.
    common = math.gcd(int(old), int(new))
    up, down = int(new) // common, int(old) // common
    cutoff = min(up, down) * rolloff
    width = math.ceil(zeros * down / cutoff)
    if 2 * up * width > MAX_TAPS:
        return _reasons.BEYOND_LIMITS
    beta = None if method == _HANN else _KAISER_BETA if beta is None else float(beta)
    return x, up, down, width, _design(up, down, width, int(zeros), cutoff, beta, x.dtype)


def _kernel_rule(x: Tensor, old: Any, new: Any, gcd: int, kernel: Tensor, width: int) -> Verdict:
    if objection := _tensors.objection(x, kernel):
        return objection
    up, down = int(new) // gcd, int(old) // gcd
    if (kernel.dtype, kernel.shape, math.gcd(up, down)) != (x.dtype, (up, 1, 2 * width + down), 1):
        return _reasons.ARGUMENTS
    x.view(-1, x.shape[-1])
    rows, (phases, inputs) = _tensors.view(kernel)[:, 0], _band(up, down, width)
    taps = rows[phases, inputs + width]
    if not _is_banded(kernel, rows, taps):
        return _reasons.DENSE_KERNEL
    return x, up, down, width, taps.ravel()


def _is_banded(kernel: Tensor, rows: Array, band: Array) -> bool:
    """Whether all else is rounding. The user may have changed or trained the kernel."""
    version = -1 if kernel.is_inference() else kernel._version  # Those count no changes.
    known = _kernels.get(key := id(kernel))
    if known is None or known[1] != version or version < 0:
        small = np.finfo(band.dtype).eps * np.abs(band).max()
        parts = np.array_split(rows, 1 + rows.size // _CACHED_TAPS)
        count = sum(np.count_nonzero(~(np.abs(part) <= small)) for part in parts)
        is_banded = count == np.count_nonzero(np.abs(band) > small)
        reference = weakref.ref(kernel, lambda _, forget=_kernels.pop: forget(key, None))  # type: ignore[misc]
        known = _kernels[key] = reference, version, is_banded
    return known[2]


def _resample(x: Tensor, up: int, down: int, width: int, taps: Array) -> Tensor:
    length = x.shape[-1]
    # torchaudio rounds the count to PyTorch's default type before it takes the ceiling.
    rounded = np.float32 if torch.get_default_dtype() == torch.float32 else float
    count = min(math.ceil(rounded(up * length / down)), (length // down + 1) * up)
    y, workers = x.new_empty((*x.shape[:-1], count)), _state.current().workers
    try:
        cascade = _cascade(up, down, width, taps.tobytes(), taps.dtype, instruction_set())
        resample_outputs(
            cascade, _tensors.view(x), -1, 0, count, out=_tensors.view(y), workers=workers
        )
    except ValueError:  # Refused before any work.
        return _reasons.BEYOND_LIMITS
    return _if_finite(y)


def _convolution_rule(x: Tensor, y: Tensor, mode: Any) -> Verdict:
    if objection := _tensors.objection(x, y):
        return objection
    if x.ndim != y.ndim or x.dtype != y.dtype or mode not in ("full", "same", "valid"):
        return _reasons.ARGUMENTS
    first, second = _tensors.view(x), _tensors.view(y)
    shape = np.broadcast_shapes(first.shape[:-1], second.shape[:-1])
    m, n = first.shape[-1], second.shape[-1]
    if min(first.size, second.size) > MAX_TAPS:
        return _reasons.BEYOND_LIMITS
    count = m + n - 1 if mode == "full" else m if mode == "same" else abs(m - n) + 1
    return first, second, (m + n - 1 - count) // 2, x.new_empty((*shape, count))


def _convolving(work: Callable[..., Array]) -> Callable[..., Tensor]:
    def convolve(x: Array, taps: Array, start: int, y: Tensor) -> Tensor:
        try:
            work(x, taps, start, y.shape[-1], -1, x.dtype, out=_tensors.view(y))
        except ValueError:  # Refused before any work.
            return _reasons.BEYOND_LIMITS
        return _if_finite(y)

    return convolve


def _if_finite(y: Tensor) -> Tensor:
    return y if math.isfinite(y.sum()) else _reasons.NOT_FINITE


def _probe(*shape: int) -> Tensor:
    return torch.tensor(chirp(*shape), dtype=torch.float32)


def _resample_probes() -> list[tuple[Any, ...]]:
    return [(_probe(2, 50), 6, 4), (_probe(50).double(), 2, 3, 4, 0.9, _KAISER)]


def _kernel_probes() -> list[tuple[Any, ...]]:
    transform = importlib.import_module("torchaudio.transforms").Resample(6, 4)
    return [(_probe(2, 50), 6, 4, 2, transform.kernel, transform.width)]


def _convolution_probes() -> list[tuple[Any, ...]]:
    return [(_probe(2, 30), _probe(1, 6)), (_probe(5), _probe(12), "same")]


def _replacement(label: str, *fields: Any) -> Callable[..., Any]:
    def make(function: Any, address: str) -> Any:
        stand_in = Replacement(f"torchaudio.{label}", *fields)(function, address)
        # The marks of `torch.jit.script_if_tracing`, by which `torch.compile` finds the original.
        vars(stand_in).update({"__script_if_tracing_wrapper": True, "__original_fn": function})
        return stand_in

    return make


REPLACEMENTS = {
    "resample": _replacement(
        "resample",
        "waveform orig_freq new_freq lowpass_filter_width rolloff resampling_method beta",
        _resample_rule,
        _resample,
        _resample_probes,
    ),
    "_apply_sinc_resample_kernel": _replacement(
        "resample",
        "waveform orig_freq new_freq gcd kernel width",
        _kernel_rule,
        _resample,
        _kernel_probes,
    ),
    "fftconvolve": _replacement(
        "fftconvolve", "x y mode", _convolution_rule, _convolving(window), _convolution_probes
    ),
    "convolve": _replacement(
        "convolve", "x y mode", _convolution_rule, _convolving(direct_sum), _convolution_probes
    ),
}

__getattr__ = originals_in(importlib.import_module("torchaudio.functional.functional"))
