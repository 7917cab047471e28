"""The NumPy and SciPy calls that costs are fitted to, so that the drop-in knows when it is faster.

Each is charged as the drop-in's rules in `compat/` count it.
"""

import importlib
import importlib.util
import math
import sys
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ._fit import Plan
from ._samples import noise
from ._timing import Contender


class PeerJob(NamedTuple):
    """A call of `function`, as "module:name". A shape among its arguments stands for noise."""

    function: str
    arguments: tuple[Any, ...]
    terms: Mapping[str, float]

    def plans(self, precision: str) -> dict[str, Plan]:
        """The one plan, or none if the library is missing or is not itself while it is patched."""
        module, _, name = self.function.partition(":")
        is_patched = getattr(sys.modules.get("firlane.compat._originals"), "installed", False)
        if is_patched or importlib.util.find_spec(module.partition(".")[0]) is None:
            return {}
        arguments = (noise(a, precision) if isinstance(a, tuple) else a for a in self.arguments)
        call = partial(getattr(importlib.import_module(module), name), *arguments)
        terms = dict(self.terms)
        if "signal_fft_sample" in terms:  # which counts samples of float64
            terms["signal_fft_sample"] *= np.dtype(precision).itemsize / 8
        return {name: Plan(terms, partial(Contender, call))}


def _numpy(samples: int, taps: int) -> PeerJob:
    terms = {"numpy_unrolled_tap": samples * taps, "numpy_output": taps - 1}
    if taps >= 12:
        terms = {"numpy_tap": samples * taps, "numpy_output": samples + taps - 1}
    return PeerJob("numpy:convolve", ((samples,), (taps,)), {"numpy_call": 1, **terms})


def _upfirdn(samples: int, taps: int, up: int, down: int) -> PeerJob:
    outputs = (samples * up + taps) / down
    terms = {"upfirdn_call": 1, "upfirdn_output": outputs, "upfirdn_tap": samples * taps / down}
    return PeerJob("scipy.signal:upfirdn", ((taps,), (samples,), up, down), terms)


def _images(side: int, kernel: int) -> list[PeerJob]:
    shapes = (side, side), (kernel, kernel)
    weights, pixels, full = kernel**2, side**2, (side + kernel - 1) ** 2
    return [
        PeerJob(f"scipy.{function}", (*shapes, *more), terms)
        for function, more, terms in (
            ("ndimage:correlate", (), {"ndimage_product": pixels * (weights + 5)}),
            ("signal:convolve2d", (), {"convolve2d_product": full * (weights + 4)}),
            ("signal:convolve", ("full", "direct"), {"signal_direct_product": full * weights}),
            ("signal:fftconvolve", (), {"signal_fft_call": 1, "signal_fft_sample": full}),
        )
    ]


def peer_jobs() -> list[PeerJob]:
    """Small calls, as those are where the drop-in and the originals are close."""
    lengths = (20, 200, 2000)
    return [
        *(_numpy(n, taps) for n in lengths for taps in (3, 9, 16, math.isqrt(20 * n))),
        *(_upfirdn(n, *rest) for n in lengths for rest in ((8, 1, 1), (41, 1, 2), (61, 3, 2))),
        *(PeerJob("scipy.signal:firwin", (taps, 0.3), {"firwin_call": 1}) for taps in (41, 201)),
        *(job for size in ((50, 5), (80, 3), (140, 3)) for job in _images(*size)),
    ]
