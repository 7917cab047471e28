"""`correlate` over a few lags, against SciPy's correlation over all of them."""

from cases import each
from ratios import Measure, describe
from scipy import signal

import firlane as fl
from firlane.profile._streams import noise

GAIN = Measure("correlate: gain over scipy.signal.correlate, a million samples", at_least=25)


@each("lags", [8, 40, 256, 1500, 4096])
@each("dtype", ["float32", "float64", "complex64"])
def test_correlate(race, report, dtype, lags):
    x, y = noise(2_000_000, dtype).reshape(2, -1)
    wanted = slice(len(y) - 1 - lags, len(y) + lags)
    contenders = {
        "firlane": lambda: fl.correlate(x, y, lags=lags),
        "SciPy": lambda: signal.correlate(x, y)[wanted],
    }
    times = race(contenders, min_rounds=3)
    report(
        GAIN, f"{dtype}, {lags} lags each way", times["SciPy"] / times["firlane"], describe(times)
    )
