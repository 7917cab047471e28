"""`scipy.signal`: for each function, its rule, its work, and the calls that check them."""

from typing import Any

from firlane.compat import (
    _convolution,
    _convolution_rules,
    _filtering,
    _filtering_rules,
    _resampling,
    _savgol,
    _two_axes,
)
from firlane.compat._gate import Rule
from firlane.compat._originals import Function, StandIn
from firlane.compat._replacement import Replacement, chirp

REPLACEMENTS: dict[str, Any] = {
    # `savgol_filter` is reached through `ndimage`, and fits its ends by SciPy's own function.
    "savgol_filter": lambda function, address: StandIn(function, address, function),
    "_fit_edges_polyfit": lambda fit, address: _savgol.fast_edges(fit),
}


def _add(name: str, parameters: str, rule: Rule, work: Function, probes: Function) -> None:
    arrays = {"in1", "in2", "a", "b", "h", "x", "zi"}.intersection(parameters.split())
    REPLACEMENTS[name] = Replacement(
        f"signal.{name}",
        parameters,
        rule,
        work,
        lambda: probes(chirp(2000), chirp(24)),
        arrays=" ".join(arrays),
    )


for _name in "convolve", "correlate":
    _add(
        _name,
        "in1 in2 mode method",
        getattr(_convolution_rules, _name),
        _convolution.by_method,
        lambda x, taps: [(x, taps), (x, taps * 1j, "same", "fft")],
    )
    _add(
        f"{_name}2d",
        "in1 in2 mode boundary fillvalue",
        getattr(_convolution_rules, f"{_name}2d"),
        _two_axes.with_boundary,
        lambda x, taps: [(x.reshape(40, 50), taps.reshape(4, 6), "same", "symm")],
    )
for _name in "fftconvolve", "oaconvolve":
    _add(
        _name,
        "in1 in2 mode axes",
        _convolution_rules.fftconvolve,
        _convolution.by_transform,
        lambda x, taps: [(x, taps, "same")],
    )
_add(
    "lfilter",
    "b a x axis zi",
    _filtering_rules.lfilter,
    _filtering.lfilter,
    lambda x, taps: [(taps, 2.0, x, -1, taps[1:])],
)
_add(
    "filtfilt",
    "b a x axis padtype padlen method irlen",
    _filtering_rules.filtfilt,
    _filtering.filtfilt,
    lambda x, taps: [(taps[:8], 2.0, x)],
)
_add(
    "upfirdn",
    "h x up down axis mode cval",
    _filtering_rules.upfirdn,
    _resampling.upfirdn,
    lambda x, taps: [(taps, x, 3, 2)],
)
_add(
    "resample_poly",
    "x up down axis window padtype cval",
    _filtering_rules.resample_poly,
    _resampling.resample_poly,
    lambda x, taps: [(x, 3, 2)],
)
_add(
    "decimate",
    "x q n ftype axis zero_phase",
    _filtering_rules.decimate,
    _resampling.decimate,
    lambda x, taps: [(x, 3, None, "fir")],
)
