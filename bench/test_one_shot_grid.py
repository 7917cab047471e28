"""Whole calls of `convolve` against the NumPy FFT path and SciPy, over tap counts by lengths.

Every contender plans, and makes its result, within the call. Details are times per call.
"""

from cases import each, each_precision, scipy_signal
from ratios import Measure, describe

from firlane.profile._one_shot import SCIPY_CALLS, OneShot
from firlane.profile._streams import NUMPY


@each("taps", [4, 16, 64, 256, 1024, 4096, 16384])
@each("length", [100, 1000, 10_000, 100_000, 1_000_000])
@each_precision
def test_one_shot_grid(race, report, dtype, length, taps):
    scipy_signal()
    contenders = OneShot(taps, length, dtype).contenders(["auto", NUMPY, *SCIPY_CALLS])
    times = race(contenders, seconds=0.1, min_rounds=3)
    best = min((name for name in SCIPY_CALLS if name in times), key=times.get)
    for peer, title in ((NUMPY, "the NumPy FFT path"), (best, "the best of np.convolve and SciPy")):
        report(
            Measure(f"One-shot grid, {dtype}: gain over {title}", at_least=1),
            f"{length} samples, {taps} taps",
            times[peer] / times["auto"],
            describe({name: times[name] for name in ("auto", peer)}),
        )
