"""Every method against the NumPy FFT path, over tap counts by block sizes.

Each row gives the gain of `auto`, and in its detail that of each forced method.
"""

from cases import each, each_precision
from ratios import Measure, duration

from firlane.profile._streams import FORCED_METHODS, METHODS, NUMPY, Workload
from firlane.profile._text import figure


@each("taps", [4, 16, 64, 256, 1024, 4096, 16384, 65536])
@each("block", [16, 64, 256, 1024, 4096, 65536, 1 << 20])
@each_precision
def test_grid(race, report, dtype, block, taps):
    contenders = Workload(taps, block, dtype).contenders([*METHODS, NUMPY])
    times = race(contenders, seconds=0.15, min_rounds=3)
    gains = {name: figure(times[NUMPY] / seconds) + "x" for name, seconds in times.items()}
    forced = ", ".join(f"{name} {gains.get(name, 'skipped')}" for name in FORCED_METHODS)
    report(
        Measure(f"Blocks of {block}, {dtype}: gain over the NumPy FFT path"),
        f"{taps} taps",
        times[NUMPY] / times["auto"],
        f"{forced}; auto takes {duration(times['auto'] / block)} a sample",
    )
