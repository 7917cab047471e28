"""The drop-in functions against their originals: long signals, every size, and calls passed on."""

import numpy as np
import pytest
from ratios import Measure, describe

from firlane.compat import _state, patch
from firlane.compat._tally import Tally

signal = pytest.importorskip("scipy.signal")

LONG = 2**20
TAKEN = Measure("Drop-in calls that firlane takes, at any size: speed-up", at_least=1)
PASSED_ON = Measure(
    "Drop-in calls passed on: added time, as a share of 3% or half a microsecond", at_most=1
)


def noise(shape, dtype=np.float64, seed=0):
    return (10 * np.random.default_rng(seed).standard_normal(shape)).astype(dtype)


def filtering(name, x, taps):
    """(module, function's name, arguments) that filter `x` with `taps`."""
    if name.startswith("np."):
        function, _, mode = name[3:].partition(" ")
        return np, function, (x, taps, mode or "full")
    one = np.ones(1, taps.dtype)
    if name == "lfilter zi":
        return (
            signal,
            "lfilter",
            (taps, one, x, -1, np.ones_like(x, shape=(*x.shape[:-1], len(taps) - 1))),
        )
    function, _, option = name.partition(" ")
    arguments = {
        "lfilter": (taps, one, x),
        "filtfilt": (taps, one, x, -1, "odd", min(3 * len(taps), x.shape[-1] - 1)),
        "upfirdn": (taps, x, 3, 2, -1, option or "constant"),
        "resample_poly": (x, 3, 2, -1, taps),
        "decimate": (x, 4, len(taps) - 1, "fir"),
    }
    kernel = taps.reshape((1,) * (x.ndim - 1) + (-1,))
    return signal, function, arguments.get(function, (x, kernel, option or "full"))


@pytest.fixture
def contest(race, monkeypatch):
    """Times a call with and without the patch; returns the times and whether firlane took it."""

    def run(module, name, arguments, seconds=0.4):
        def same(_, result):
            got, wanted = (
                np.concatenate(y, -1) if type(y) is tuple else y for y in (result, expected)
            )
            epsilon = np.finfo(np.result_type(wanted, 1.0)).eps
            assert np.linalg.norm(got - wanted) <= 200 * epsilon * np.linalg.norm(wanted)

        original = getattr(module, name)
        expected = original(*arguments)
        with patch(), monkeypatch.context() as change:
            stand_in, tally = getattr(module, name), Tally()
            change.setattr(_state, "tally", tally)
            stand_in(*arguments)
            taken = not list(tally.calls)[-1].reason  # The outermost call ends last.
            change.undo()
            # SciPy's originals call np.convolve and np.correlate, which must be NumPy's own here.
            for function in "convolve", "correlate":
                change.setattr(np, function, getattr(np, function).__wrapped__)
            contenders = {
                "firlane": lambda: stand_in(*arguments),
                "original": lambda: original(*arguments),
            }
            return race(contenders, check=same, seconds=seconds, paired=not taken), taken

    return run


def added_share(times):
    return (times["firlane"] - times["original"]) / max(times["original"] * 0.03, 0.5e-6)


@pytest.mark.parametrize(
    ("name", "numtaps", "target"),
    [
        ("lfilter", 255, 12),
        ("filtfilt", 255, 12),
        ("fftconvolve", 1023, 10),
        ("convolve", 1023, 10),
        ("oaconvolve", 1023, 5),
        ("np.convolve", 64, 4),
    ],
)
def test_long_signal(contest, report, name, numtaps, target):
    times, _ = contest(*filtering(name, noise(LONG), signal.firwin(numtaps, 0.2)))
    report_long(report, f"{name}, {numtaps} taps", times, target)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("resample_poly", (160, 147)),
        ("resample_poly", (3, 2)),
        ("resample_poly", (1, 3)),
        ("resample_poly", (2, 1)),
        ("decimate", (2, None, "fir")),
        ("decimate", (10, None, "fir")),
    ],
    ids=str,
)
def test_long_resampling(contest, report, name, options):
    times, _ = contest(signal, name, (noise(LONG), *options))
    report_long(report, f"{name}{options}", times, 5)


def report_long(report, case, times, target):
    measure = Measure("Drop-in functions, 2^20 float64 samples: speed-up", at_least=target)
    report(measure, case, times["original"] / times["firlane"], describe(times, per=LONG))


@pytest.mark.parametrize(
    "name",
    [
        *("np.convolve", "np.correlate valid", "convolve", "correlate valid", "fftconvolve"),
        *("oaconvolve", "lfilter", "lfilter zi", "filtfilt", "upfirdn", "upfirdn reflect"),
        *("resample_poly", "decimate"),
    ],
)
def test_any_size(contest, report, name):
    """Reports the worst of the sizes that firlane takes, and of those that it passes on."""
    shapes = [((8,), 3), ((64,), 16), ((300,), 8), ((1000,), 1000), ((4096,), 64), ((65_536,), 3)]
    if not name.startswith("np."):
        shapes.append(((500, 16), 4))
    taken, passed_on = [], []
    for shape, numtaps in shapes:
        times, ours = contest(*filtering(name, noise(shape), noise(numtaps, seed=1)), seconds=0.05)
        case = f"{name}, worst at {'x'.join(map(str, shape))} by {numtaps}"
        ratio = times["original"] / times["firlane"] if ours else added_share(times)
        (taken if ours else passed_on).append((ratio, case, describe(times)))
    for measure, worst, results in (TAKEN, min, taken), (PASSED_ON, max, passed_on):
        if results:
            ratio, case, detail = worst(results)
            report(measure, case, ratio, detail)


IIR = signal.butter(2, 0.2)
NOT_COVERED = {
    "lfilter, IIR": (signal, "lfilter", (*IIR, noise(16))),
    "lfilter, IIR in lists": (signal, "lfilter", ([0.1], [1, -0.9], noise(16))),
    "filtfilt, IIR": (signal, "filtfilt", (*IIR, noise(64))),
    "decimate, IIR": (signal, "decimate", (noise(64), 2)),
    "convolve, integers": (signal, "convolve", (noise(16, int), noise(3, int))),
    "convolve, 3-D, small": (signal, "convolve", (noise((4, 4, 4)), noise((2, 2, 2)))),
    "convolve2d, small": (signal, "convolve2d", (noise((8, 8)), noise((3, 3)))),
    "convolve2d, integers": (signal, "convolve2d", (noise((8, 8), int), noise((3, 3), int))),
    "lfilter, long double": (signal, "lfilter", (noise(3), 1, noise(16, np.longdouble))),
    "convolve, integers, direct": (signal, "convolve", (noise(16, int), [1, 2], "full", "direct")),
    "fftconvolve, one tap": (signal, "fftconvolve", (noise(16), noise(1))),
    "resample_poly, 1 to 1": (signal, "resample_poly", (noise(16), 1, 1)),
    "np.convolve, integers": (np, "convolve", (noise(300, int), noise(16, int))),
    "np.convolve, short lists": (np, "convolve", ([1, 2, 3], [0, 1, 0.5])),
    "np.convolve, integer lists": (np, "convolve", (list(range(3000)), [1, 2, 1])),
}


@pytest.mark.parametrize("case", NOT_COVERED)
def test_not_covered(contest, report, case):
    times, taken = contest(*NOT_COVERED[case], seconds=0.1)
    assert not taken
    report(PASSED_ON, case, added_share(times), describe(times))


def test_pandas_column(race, report):
    column, taps = pytest.importorskip("pandas").Series(noise(LONG)), signal.firwin(255, 0.2)
    array = column.to_numpy()
    with patch():
        times = race(
            {
                "column": lambda: signal.filtfilt(taps, 1.0, column),
                "array": lambda: signal.filtfilt(taps, 1.0, array),
            }
        )
    measure = Measure("filtfilt of a pandas column: time against a plain array's", at_most=1.05)
    report(measure, "2^20 samples, 255 taps", times["column"] / times["array"], describe(times))
