"""A prepared filter on 2^20 samples by each method. Details are times per sample."""

from cases import LONG_SIGNAL_TAPS, SAMPLES, auto_overhead, each, each_precision
from ratios import Measure, describe

import firlane as fl
from firlane.profile._streams import METHODS, Workload
from firlane.profile._timing import Contender

PEAK = Measure("Forced direct form: share of the core's multiply-add peak", at_least=0.85)
AUTO = Measure("Prepared: time of auto over that of the best forced method", at_most=1.1)


@each("taps", [32, 47, 64, 100, 128, 255, 512, 1000, 4096])
@each_precision
def test_direct_peak(race, report, dtype, taps):
    work = Workload(taps, SAMPLES, dtype)
    peaks = []
    # The peak is measured in turns with the filter, so that both see the same machine.
    peak = Contender(lambda: peaks.append(fl._engine.multiply_add_peak(work.dtype)))
    times = race({"direct": work.firlane(work.stream("direct")), "peak": peak}, seconds=0.8)
    rate = taps * SAMPLES / times["direct"]
    detail = f"{rate / 1e9:.1f} of {max(peaks) / 1e9:.1f} G multiply-adds a second"
    report(PEAK, f"{dtype}, {taps} taps", rate / max(peaks), detail)


@each("taps", LONG_SIGNAL_TAPS)
@each_precision
def test_auto(race, report, dtype, taps):
    times = race(Workload(taps, SAMPLES, dtype).contenders(METHODS))
    report(AUTO, f"{dtype}, {taps} taps", auto_overhead(times), describe(times, SAMPLES))
