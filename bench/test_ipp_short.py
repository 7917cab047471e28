"""Short prepared filters on 2^20 samples against Intel IPP, and over the time of a plain copy.

Details are times per sample. FIRLANE_ISA=avx2 holds both to AVX2.
"""

from functools import partial

import numpy as np
import peers
import pytest
from cases import SAMPLES, each, each_precision
from ratios import Measure, describe

from firlane.profile._streams import Workload
from firlane.profile._timing import Contender

FEW = Measure("3 to 7 taps: gain over IPP", at_least=1)
SYMMETRIC = Measure("Symmetric real taps: gain over IPP's better method", mean_at_least=2.5)
COPY = Measure("Short filters: time over a plain copy's")

each_type = pytest.mark.parametrize("dtype", ["float32", "float64", "complex64"])


def copy(work):
    return Contender(partial(np.copyto, work.out, work.block))


@each("taps", [3, 4, 5, 6, 7])
@each_type
def test_few_taps_against_ipp(race, report, dtype, taps):
    work = Workload(taps, SAMPLES, dtype)
    ours = work.firlane(work.stream("auto"))
    contenders = {"firlane": ours, "IPP": peers.ipp(work, "direct"), "copy": copy(work)}
    times = race(contenders, seconds=0.25, paired=True)
    case = f"{dtype}, {taps} taps"
    report(FEW, case, times["IPP"] / times["firlane"], describe(times, SAMPLES))
    report(COPY, case, times["firlane"] / times["copy"])


@each("taps", [8, 12, 16])
@each_type
def test_short_against_a_copy(race, report, dtype, taps):
    work = Workload(taps, SAMPLES, dtype)
    contenders = {"firlane": work.firlane(work.stream("auto")), "copy": copy(work)}
    times = race(contenders, seconds=0.15, paired=True)
    ratio = times["firlane"] / times["copy"]
    report(COPY, f"{dtype}, {taps} taps", ratio, describe(times, SAMPLES))


@each("taps", [20, 25, 31, 36, 41, 48])
@each_precision
def test_symmetric_against_ipp(race, report, dtype, taps):
    work = Workload(taps, SAMPLES, dtype)
    work.taps = work.taps + work.taps[::-1]
    stream = work.stream("auto")
    rivals = {f"IPP {name}": peers.ipp(work, name) for name in ("direct", "fft")}
    times = race({"firlane": work.firlane(stream), **rivals}, seconds=0.3)
    gain = min(times[name] for name in rivals) / times["firlane"]
    detail = f"{describe(times, SAMPLES)}; {stream.plan.method}"
    report(SYMMETRIC, f"{dtype}, {taps} taps", gain, detail)
