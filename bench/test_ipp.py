"""A prepared filter on 2^20 samples against Intel IPP. Details are times per sample.

FIRLANE_ISA=avx2 holds both to AVX2. test_ipp_short.py has the shortest and the symmetric filters.
"""

import peers
from cases import LONG_SIGNAL_TAPS, SAMPLES, each, each_precision
from ratios import Measure, describe

import firlane as fl
from firlane.profile._streams import Workload

MEAN = 3 if fl.info().instruction_set == "avx512" else 2.5
IPP = {
    dtype: Measure(f"Prepared, {dtype}: gain over IPP's better method", 1.4, mean_at_least=MEAN)
    for dtype in ("float32", "float64")
}
IPP["complex64"] = Measure(
    "Prepared, complex64: gain over IPP's better method", 1.4, mean_at_least=2.2
)


@each("taps", LONG_SIGNAL_TAPS)
@each_precision
def test_against_ipp(race, report, dtype, taps):
    race_ipp(race, report, dtype, taps)


@each("taps", [8, 12, 16, 24, 32, 64, 128, 255, 512, 1000, 2047, 4096, 8192])
def test_complex_against_ipp(race, report, taps):
    race_ipp(race, report, "complex64", taps)


def race_ipp(race, report, dtype, taps):
    work = Workload(taps, SAMPLES, dtype)
    stream = work.stream("auto")
    # IPP's direct form falls behind its FFT near 100 taps, and takes seconds at the far end.
    algorithms = ("direct", "fft") if taps <= 512 else ("fft",)
    rivals = {f"IPP {name}": peers.ipp(work, name) for name in algorithms}
    times = race({"firlane": work.firlane(stream), **rivals})
    gain = min(times[name] for name in rivals) / times["firlane"]
    report(IPP[dtype], f"{taps} taps", gain, f"{describe(times, SAMPLES)}; {stream.plan.method}")
