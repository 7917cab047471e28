"""A prepared filter on 2^20 samples, one thread. Details are times per sample."""

import peers
from cases import LONG_SIGNAL_TAPS, SAMPLES, auto_overhead, each, each_precision
from ratios import Measure, describe

import firlane as fl
from firlane.profile._streams import METHODS, Workload
from firlane.profile._timing import Contender

IPP = {
    dtype: Measure(f"Prepared, {dtype}: gain over IPP's better method", 1, mean_at_least=2)
    for dtype in ("float32", "float64")
}
NUMPY = {
    "float32": Measure("Prepared, float32: gain over the NumPy FFT path", 6, mean_at_least=10),
    "float64": Measure("Prepared, float64: gain over the NumPy FFT path", 4),
}
AVX2 = Measure("Prepared, float32, AVX2 forced: gain over the NumPy FFT path", at_least=3)
PEAK = Measure("Forced direct form: share of the core's multiply-add peak", at_least=0.85)
AUTO = Measure("Prepared: time of auto over that of the best forced method", at_most=1.1)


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


def _race_numpy(race, report, measure, dtype, taps):
    work = Workload(taps, SAMPLES, dtype)
    times = race(work.contenders(["auto", "numpy-fft"]), seconds=0.3)
    report(measure, f"{taps} taps", times["numpy-fft"] / times["auto"], describe(times, SAMPLES))


@each("taps", LONG_SIGNAL_TAPS)
@each_precision
def test_against_numpy_fft(race, report, dtype, taps):
    _race_numpy(race, report, NUMPY[dtype], dtype, taps)


@each("taps", LONG_SIGNAL_TAPS)
def test_avx2(race, report, use_instruction_set, taps):
    use_instruction_set("avx2")
    _race_numpy(race, report, AVX2, "float32", taps)


@each("taps", [32, 47, 64, 100, 128, 255, 512, 1000, 4096])
@each_precision
def test_direct_peak(race, report, dtype, taps):
    work = Workload(taps, SAMPLES, dtype)
    peaks = []
    # The peak is measured in turns with the filter, so that both see the same machine.
    peak = Contender(lambda: peaks.append(fl._kernels.multiply_add_peak(work.dtype)))
    times = race({"direct": work.firlane(work.stream("direct")), "peak": peak}, min_rounds=3)
    rate = taps * SAMPLES / times["direct"]
    detail = f"{rate / 1e9:.1f} of {max(peaks) / 1e9:.1f} G multiply-adds a second"
    report(PEAK, f"{dtype}, {taps} taps", rate / max(peaks), detail)


@each("taps", LONG_SIGNAL_TAPS)
@each_precision
def test_auto(race, report, dtype, taps):
    times = race(Workload(taps, SAMPLES, dtype).contenders(METHODS))
    report(AUTO, f"{dtype}, {taps} taps", auto_overhead(times), describe(times, SAMPLES))
