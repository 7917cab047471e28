"""Real-time blocks, float32. Details are times per call unless they say otherwise."""

import numpy as np
import peers
import pytest
from cases import each, scipy_signal
from ratios import Measure, describe, duration

from firlane.profile._streams import Workload
from firlane.profile._timing import alternate

LFILTER = Measure("Stream: gain over lfilter with zi", at_least=30)
PEDALBOARD_TARGETS = {
    (32, 64): 12,
    (255, 512): 15,
    (4096, 64): 6,
    (65536, 64): 20,
    (480000, 128): 100,
}
INSTANCES = Measure("The slowest of 100 like streams, over their median", at_most=1.2)
ODD_BLOCKS = Measure("Stream: time per sample over that in blocks of 512", at_most=1.3)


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


@pytest.mark.parametrize(("taps", "block"), [(57, 24), (255, 64), (4096, 128)])
def test_instances_agree(report, taps, block):
    """Where a stream's memory happens to fall should not matter."""
    work, rng, spacers, calls = Workload(taps, block, "float32"), np.random.default_rng(0), [], {}
    for index in range(100):
        spacers.append(bytearray(rng.integers(600, 3000)))
        calls[str(index)] = work.firlane(work.stream("auto"))
    rounds = np.array([*alternate(calls, seconds=1.5, rounds=15, min_rounds=15).values()])
    # Each round is judged by its own median, which takes out the host's slow spells.
    relative = np.median(rounds / np.median(rounds, axis=0), axis=1)
    report(INSTANCES, f"{taps} taps by {block}", relative.max())
