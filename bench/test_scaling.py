"""Time that is linear in the signal, and memory that does not depend on it."""

import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from cases import each
from ratios import Measure, describe

import firlane as fl
from firlane.profile._streams import defining_sum, noise
from firlane.profile._timing import check_output

LINEAR = Measure("convolve: time per sample on ten times the samples", at_most=1.2)
WORK_AREA = Measure("convolve: memory beside the output on ten times the samples", at_most=1.1)
FLAT = Measure("Stream: memory after a million blocks over that after 20,000", at_most=1.01)

# Memory is read from the kernel in a new process: tracemalloc would miss the C allocations.
PRELUDE = """
import numpy as np, firlane as fl

def kilobytes(field):
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith(field))
"""
ONE_SHOT = """
x, taps = np.ones({samples}, "float32"), np.ones({taps}, "float32")
out = np.ones(len(x) + len(taps) - 1, "float32")
before = kilobytes("VmRSS")
fl.convolve(x, taps, out=out)
assert abs(out[len(x) - 1] / len(taps) - 1) < 1e-4
print(kilobytes("VmHWM") - before)
"""
STREAM = """
stream, block = fl.FIRFilter(np.ones({taps})), np.ones(64, "float32")
for count in (20_000, 980_000):
    for _ in range(count):
        out = stream.process(block)
    print(kilobytes("VmRSS"))
assert abs(out[-1] / {taps} - 1) < 1e-4
"""


def kilobytes(script, **sizes):
    if sys.platform != "linux":
        pytest.skip("memory is read from /proc")
    command = [sys.executable, "-c", PRELUDE + script.format(**sizes)]
    # Huge pages would round each figure by up to 2 MB.
    output = subprocess.check_output(command, env=os.environ | {"NUMPY_MADVISE_HUGEPAGE": "0"})
    return [int(line) for line in output.split()]


@each("taps", [16, 1024, 65536])
def test_linear_time(race, report, taps):
    # Both signals are too long for the caches, or the shorter would have an unfair lead.
    x, h = noise(50_000_000, "float32"), noise(taps, "float32", seed=1)
    out = np.empty_like(x)
    sizes = {"5M samples": len(x) // 10, "50M samples": len(x)}

    def check(name, result):
        positions = np.linspace(0, sizes[name] - 1, 20).astype(int)
        check_output(name, result[positions], defining_sum(x, h, positions), 1e-5)

    calls = {
        name: partial(fl.convolve, x[:n], h, "causal", out=out[:n]) for name, n in sizes.items()
    }
    short, long = (times := race(calls, check=check, seconds=1)).values()
    report(LINEAR, f"{taps} taps", long / short / 10, describe(times))


@each("taps", [16, 1024, 65536])
def test_work_area(report, taps):
    (short,), (long,) = (kilobytes(ONE_SHOT, samples=n, taps=taps) for n in (3_000_000, 30_000_000))
    # The kernel counts pages in batches, so anything under a megabyte is taken as one.
    ratio = max(long, 1024) / max(short, 1024)
    report(WORK_AREA, f"{taps} taps", ratio, f"{short} kB for 3M samples, {long} kB for 30M")


@each("taps", [32, 65536])
def test_stream_memory(report, taps):
    early, late = kilobytes(STREAM, taps=taps)
    report(FLAT, f"{taps} taps by 64", late / early, f"{early} kB, then {late} kB")
