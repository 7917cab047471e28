"""Streams against zita-convolver, their slowest calls, and banks. All is float32, on one thread."""

import time
from functools import partial

import numpy as np
import peers
import pytest
from cases import SAMPLES
from ratios import Measure, describe
from scipy import signal

import firlane as fl
from firlane.profile._streams import noise
from firlane.profile._timing import Contender, check_output, time_each_call

# (inputs, outputs, taps, block)
MATRICES = [
    (2, 2, 96_000, 128),
    (16, 2, 512, 128),
    (16, 2, 8192, 256),
    (8, 8, 16_384, 256),
    (4, 32, 4096, 256),
]
SINGLE = [(1, 1, 255, 512), (1, 1, 4096, 64), (1, 1, 65_536, 64), (1, 1, 480_000, 128)]

ZITA_MATRIX = Measure("MatrixFilter: gain in CPU time over zita-convolver", at_least=2.5)
ZITA_SINGLE = Measure("FIRFilter: gain in CPU time over zita-convolver")
SLOWEST = Measure("Slowest call (the median over repeats at its position) over the mean", at_most=3)
BANK = Measure("A bank of 32 filters of 1,024 taps: gain over one by one", at_least=1.4)

LONGEST_PERIOD = 1 << 15  # samples: a multiple of zita's largest partition, and of ours


def name(inputs, outputs, taps, block):
    return f"{inputs} to {outputs}, {taps} taps by {block}"


class Work:
    def __init__(self, inputs, outputs, taps, block):
        self.taps = noise((outputs, inputs, taps), "float32", 1) / np.float32(taps**0.5)
        self.block = np.zeros((inputs, block), np.float32)
        self.out = np.zeros((outputs, block), np.float32)
        self.signal = noise((inputs, (taps // block + 2) * block), "float32")
        full = signal.fftconvolve(self.signal[None].astype(float), self.taps, axes=-1).sum(axis=1)
        self.expected = full[:, : self.signal.shape[1]]
        options = {"block_size": block, "dtype": "float32"}
        if inputs == outputs == 1:
            self.stream = fl.FIRFilter(self.taps[0, 0], channels=1, **options)
        else:
            self.stream = fl.MatrixFilter(self.taps, **options)
        self.period = max(LONGEST_PERIOD, *(size for size, _ in self.stream.plan.partitions), 0)
        self.period //= block

    def checked(self, name, call):
        pieces = []
        for piece in np.split(self.signal, self.signal.shape[1] // self.block.shape[1], axis=1):
            self.block[...] = piece
            call()
            pieces.append(self.out.copy())
        check_output(name, np.concatenate(pieces, axis=1), self.expected, 1e-4)
        return call

    def firlane(self):
        return self.checked("firlane", partial(self.stream.process, self.block, self.out))

    def zita(self):
        return self.checked("zita", peers.zita(self.taps, self.block, self.out))


def cpu_times(calls, period, rounds):
    """Each call's least CPU time, over all the process's threads, in rounds of whole periods."""
    best = dict.fromkeys(calls, np.inf)
    for _ in range(rounds):
        for name, call in calls.items():
            start = time.process_time()
            for _ in range(2 * period):
                call()
            best[name] = min(best[name], (time.process_time() - start) / (2 * period))
    return best


@pytest.mark.parametrize("sizes", MATRICES + SINGLE, ids=lambda sizes: name(*sizes))
def test_against_zita(report, request, sizes):
    work = Work(*sizes)
    rounds = max(round(4 * request.config.getoption("--effort")), 1)
    times = cpu_times({"firlane": work.firlane(), "zita": work.zita()}, work.period, rounds)
    measure = ZITA_MATRIX if sizes in MATRICES else ZITA_SINGLE
    detail = f"{describe(times)}; {work.stream.plan.partitions}"
    report(measure, name(*sizes), times["zita"] / times["firlane"], detail)


@pytest.mark.parametrize("sizes", MATRICES + SINGLE[1:], ids=lambda sizes: name(*sizes))
def test_slowest_call(report, sizes):
    work = Work(*sizes)
    calls = time_each_call(Contender(work.firlane(), work.period), repeats=15)
    typical = np.median(calls, axis=0)
    times = {
        "mean": typical.mean(),
        "slowest": typical.max(),
        "99.9th percentile of all calls": np.percentile(calls, 99.9),
    }
    report(SLOWEST, name(*sizes), times["slowest"] / times["mean"], describe(times))


def test_bank(race, report):
    x, taps = noise(SAMPLES // 4, "float32"), noise((32, 1024), "float32", 1)
    outs = np.empty((2, 32, len(x)), np.float32)

    def one_by_one():
        for row, out in zip(taps, outs[1], strict=True):
            fl.convolve(x, row, "causal", out=out)
        return outs[1]

    bank = partial(fl.convolve, x, taps, "causal", out=outs[0])
    times = race({"bank": bank, "one by one": one_by_one}, seconds=1)
    report(BANK, "convolve", times["one by one"] / times["bank"], describe(times, outs[0].size))


@pytest.mark.parametrize("block", [256, 4096])
def test_bank_stream(race, report, block):
    x, taps = noise(block, "float32"), noise((32, 1024), "float32", 1)
    outs = np.empty((2, 32, block), np.float32)
    options = {"block_size": block, "dtype": "float32"}
    bank = partial(fl.FIRFilter(taps, channels=1, **options).process, x, outs[0])
    # One stream with a channel for each filter shares nothing, and pays for one call.
    apart = fl.FIRFilter(taps, channels=32, **options)
    times = race({"bank": bank, "apart": partial(apart.process, np.tile(x, (32, 1)), outs[1])})
    report(BANK, f"blocks of {block}", times["apart"] / times["bank"], describe(times))
