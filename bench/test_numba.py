"""firlane called from Numba, against what a Numba program would otherwise do. All in float32."""

import numpy as np
import pytest
from ratios import Measure, describe, duration

import firlane as fl

numba = pytest.importorskip("numba")

STREAM_TARGETS = {64: 1.5, 1024: 4, 8192: 20}
CONVOLVE = Measure("Under njit: gain of fl.convolve over Numba's np.convolve", at_least=10)


@numba.njit(nogil=True)
def by_firlane(stream, x, y, block):
    stream.reset()
    for start in range(0, len(x), block):
        stream.process(x[start : start + block], y[start : start + block])
    return y


@numba.njit(nogil=True, fastmath=True)
def by_hand(reversed_taps, x, y, block):
    """The history and the block lie end to end, so each output is one vectorised dot product."""
    count = len(reversed_taps)
    window = np.zeros(count - 1 + block, np.float32)
    newest, kept = window[count - 1 :], window[block:]
    for start in range(0, len(x), block):
        source, target = x[start : start + block], y[start : start + block]
        for i in range(block):
            newest[i] = source[i]
        for i in range(block):
            total = np.float32(0)
            for k in range(count):
                total += reversed_taps[k] * window[i + k]
            target[i] = total
        for k in range(count - 1):
            window[k] = kept[k]
    return y


def noise(length):
    return np.random.default_rng(length).standard_normal(length, np.float32)


@pytest.mark.parametrize("block", [32, 48, 64])
@pytest.mark.parametrize("numtaps", STREAM_TARGETS)
def test_a_stream(race, report, numtaps, block):
    x, y, taps = noise(38_400), np.empty(38_400, np.float32), noise(numtaps)
    stream = fl.FIRFilter(taps, channels=1, dtype=np.float32, block_size=block)
    reversed_taps = taps[::-1].copy()
    times = race(
        {
            "firlane": lambda: by_firlane(stream, x, y, block),
            "loop": lambda: by_hand(reversed_taps, x, y, block),
        },
        expected=np.convolve(x.astype(float), taps)[: len(x)],
    )
    measure = Measure("Stream from Numba: gain over a fastmath loop", STREAM_TARGETS[numtaps])
    ours, theirs = (duration(times[name] * block / len(x)) for name in ("firlane", "loop"))
    detail = f"{ours} against {theirs} a block; {stream.plan.method}"
    report(measure, f"{numtaps} taps by {block}", times["loop"] / times["firlane"], detail)


def test_convolve(race, report):
    x, taps = noise(100_000), noise(255)
    ours = numba.njit(lambda x, taps: fl.convolve(x, taps))
    theirs = numba.njit(lambda x, taps: np.convolve(x, taps))
    times = race({"firlane": lambda: ours(x, taps), "Numba": lambda: theirs(x, taps)})
    report(CONVOLVE, "100,000 by 255", times["Numba"] / times["firlane"], describe(times))
