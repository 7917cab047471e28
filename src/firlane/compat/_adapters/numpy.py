"""NumPy's `convolve` and `correlate`."""

from firlane._engine import mode_window
from firlane._support.types import Array
from firlane.compat import _convolution_rules
from firlane.compat._arrays import DType, direct_sum
from firlane.compat._replacement import Replacement, chirp


def _filter(a: Array, v: Array, mode: str, dtype: DType, correlate: bool) -> Array:
    start, count = mode_window(mode, max(a.size, v.size), min(a.size, v.size))
    if correlate and mode == "same" and v.size > a.size:
        # NumPy correlates `v` with `a`, and reverses the result and its centre.
        start = a.size // 2
    return direct_sum(a, v[::-1].conj() if correlate else v, start, count, 0, dtype)


def _probes() -> list[tuple[object, ...]]:
    x, taps = chirp(3000), chirp(24)
    return [(x, taps), (taps * 1j, x, "same")]


REPLACEMENTS = {
    name: Replacement(
        f"numpy.{name}",
        "a v mode",
        getattr(_convolution_rules, f"numpy_{name}"),
        _filter,
        _probes,
        arrays="a v",
        keeps_class=name == "correlate",
        usual={"mode": mode},
    )
    for name, mode in (("convolve", "full"), ("correlate", "valid"))
}
