"""The sizes and small tools that several benchmarks share."""

import pytest

from firlane.profile._streams import FORCED_METHODS

SAMPLES = 1 << 20
LONG_SIGNAL_TAPS = (
    8,
    13,
    16,
    32,
    47,
    64,
    100,
    128,
    255,
    512,
    1000,
    2047,
    4096,
    10007,
    30000,
    65536,
)


def each(name, values):
    """Parametrize with ids such as `taps64_`, so that `-k taps64_` selects that value alone."""
    return pytest.mark.parametrize(name, values, ids=lambda value: f"{name}{value}_")


each_precision = pytest.mark.parametrize("dtype", ["float32", "float64"])


def auto_overhead(times):
    """The time of `auto` over that of the best forced method."""
    return times["auto"] / min(times[name] for name in FORCED_METHODS if name in times)


def scipy_signal():
    return pytest.importorskip("scipy.signal", reason="SciPy is not installed")
