"""A prepared filter on 2^20 samples against Intel IPP. Details are times per sample."""

import peers
from cases import LONG_SIGNAL_TAPS, SAMPLES, each, each_precision
from ratios import Measure, describe

from firlane.profile._streams import Workload

IPP = {
    dtype: Measure(f"Prepared, {dtype}: gain over IPP's better method", 1, mean_at_least=2)
    for dtype in ("float32", "float64")
}


@each("taps", LONG_SIGNAL_TAPS)
@each_precision
def test_against_ipp(race, report, dtype, taps):
    work = Workload(taps, SAMPLES, dtype)
    stream = work.stream("auto")
    # IPP's direct form falls behind its FFT near 100 taps, and takes seconds at the far end.
    algorithms = ("direct", "fft") if taps <= 512 else ("fft",)
    rivals = {f"IPP {name}": peers.ipp(work, name) for name in algorithms}
    times = race({"firlane": work.firlane(stream), **rivals})
    gain = min(times[name] for name in rivals) / times["firlane"]
    report(IPP[dtype], f"{taps} taps", gain, f"{describe(times, SAMPLES)}; {stream.plan.method}")
