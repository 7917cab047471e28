"""New taps and a fade in every block, over a plain call. All is float32, with two channels."""

from functools import partial
from itertools import cycle

import numpy as np
import pytest
from ratios import Measure, describe
from scipy import signal

import firlane as fl
from firlane.profile._streams import noise
from firlane.profile._timing import Contender, check_output

TITLE = "A change of taps and a fade every block: time over a plain call"
# (taps, block, prepared): the most that it may cost
TARGETS = {
    (512, 128, True): 3,
    (512, 128, False): 8,
    (96_000, 128, True): 50,
    (200, 256, True): None,
    (4096, 64, True): None,
}


@pytest.mark.parametrize(("taps", "block", "prepared"), TARGETS)
def test_changes(race, report, taps, block, prepared):
    filters = noise((2, 2, taps), "float32", 1) / np.float32(taps**0.5)
    x, out = noise((2, block), "float32"), np.empty((2, block), np.float32)
    options = {"channels": 2, "dtype": "float32", "block_size": block}
    plain, moving = (fl.FIRFilter(filters[1], **options) for _ in range(2))
    turns = cycle([moving.prepare(each) if prepared else each for each in filters])

    def change():
        moving.set_taps(next(turns), block)
        moving.process(x, out)

    blocks = 2 * (taps // block // 2 + 1)
    for _ in range(blocks):
        change()
    heard = np.tile(x.astype(float), blocks)[None]
    old, new = signal.fftconvolve(heard, filters, axes=-1)[..., (blocks - 1) * block :][..., :block]
    check_output("change", out, old + (new - old) * np.arange(block) / block, 1e-4)

    period = max([block, *(size for size, _ in plain.plan.partitions)]) // block
    calls = {"plain": partial(plain.process, x, out), "change": change}
    contenders = {name: Contender(call, period) for name, call in calls.items()}
    times = race(contenders, seconds=0.6, paired=True)
    case = f"{taps} taps by {block}, {'prepared' if prepared else 'plain taps'}"
    measure = Measure(TITLE, at_most=TARGETS[taps, block, prepared])
    report(measure, case, times["change"] / times["plain"], describe(times))
