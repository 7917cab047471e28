"""A prepared filter on 2^20 samples against the NumPy FFT path. Details are times per sample."""

from cases import LONG_SIGNAL_TAPS, SAMPLES, each, each_precision
from ratios import Measure, describe

from firlane.profile._streams import Workload

NUMPY = {
    "float32": Measure("Prepared, float32: gain over the NumPy FFT path", 6, mean_at_least=10),
    "float64": Measure("Prepared, float64: gain over the NumPy FFT path", 4),
}
AVX2 = Measure("Prepared, float32, AVX2 forced: gain over the NumPy FFT path", at_least=3)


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
