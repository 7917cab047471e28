"""Real-time blocks, float32. Details are times per call unless they say otherwise."""

import numpy as np
import peers
import pytest
from cases import each, scipy_signal
from ratios import Measure, describe, duration

from firlane.profile._streams import Workload
from firlane.profile._timing import Contender, time_each_call

LFILTER = Measure("Stream: gain over lfilter with zi", at_least=30)
PEDALBOARD_TARGETS = {
    (32, 64): 12,
    (255, 512): 15,
    (4096, 64): 6,
    (65536, 64): 20,
    (480000, 128): 100,
}
ODD_BLOCKS = Measure("Stream: time per sample over that in blocks of 512", at_most=1.3)
SLOWEST = Measure("Stream: our slowest call over pedalboard's average call", at_most=1)


def test_against_lfilter(race, report):
    scipy_signal()
    times = race(Workload(32, 64, "float32").contenders(["auto", "lfilter"]))
    report(LFILTER, "32 taps by 64", times["lfilter"] / times["auto"], describe(times))


@pytest.mark.parametrize(("taps", "block"), PEDALBOARD_TARGETS)
def test_against_pedalboard(race, report, taps, block):
    work = Workload(taps, block, "float32")
    stream = work.stream("auto")
    times = race({"firlane": work.firlane(stream), "pedalboard": peers.pedalboard(work)}, seconds=1)
    measure = Measure("Stream: gain over pedalboard", at_least=PEDALBOARD_TARGETS[taps, block])
    gain = times["pedalboard"] / times["firlane"]
    report(measure, f"{taps} taps by {block}", gain, f"{describe(times)}; {stream.plan.method}")


@each("taps", [32, 255, 1024, 4096, 65536, 480000])
def test_odd_blocks(race, report, taps):
    works = {block: Workload(taps, block, "float32") for block in (441, 480, 512)}
    times = race({block: work.firlane(work.stream("auto")) for block, work in works.items()})
    for block in (441, 480):
        ratio = (times[block] / block) / (times[512] / 512)
        detail = f"{duration(times[block] / block)} against {duration(times[512] / 512)} a sample"
        report(ODD_BLOCKS, f"{taps} taps by {block}", ratio, detail)


def test_slowest_call(race, report):
    work = Workload(65536, 64, "float32")
    ours, theirs = work.firlane(work.stream("auto")), peers.pedalboard(work)
    ours = Contender(ours.call, period=65536 // 64)  # Every position in the filter's length.
    typical, average = [], []
    for _ in range(5):
        typical.append(np.median(time_each_call(ours, repeats=15), axis=0))
        average.append(race({"pedalboard": theirs}, seconds=0.1)["pedalboard"])
    calls = min(typical, key=np.max)
    times = {"slowest": calls.max(), "our average": calls.mean(), "pedalboard": min(average)}
    report(SLOWEST, "65536 taps by 64", calls.max() / min(average), describe(times))
