"""The direct form's outputs depend on their own samples and the taps, and on nothing else."""

from functools import partial

import numpy as np
import pytest
from oracle import TYPES, cut, noise, run_stream

import firlane as fl

direct = partial(fl.convolve, method="direct")
COUNTS = (1, 3, 9, 21, 33, 41, 70, 127, 130, 255, 300, 700)


@pytest.mark.parametrize("dtype", TYPES)
def test_a_flat_input_gives_a_flat_output(dtype, instruction_set):
    for count in COUNTS:
        y = direct(np.full(5003, 0.1, dtype), noise(count, dtype), "same", padding="edge")
        assert (y == y[0]).all()


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize(("dtype", "taps_type"), ["ff", "dd", "Ff", "DD"])
def test_position_mode_layout_blocks_and_workers(dtype, taps_type, count, instruction_set):
    x, taps = noise(6000, dtype), noise(count, taps_type, seed=1)
    full, order = direct(x, taps), count - 1
    same = np.testing.assert_array_equal
    same(direct(x[13:], taps, "valid"), full[13 + order : 6000])
    same(direct(x[:5], taps)[:5], full[:5])
    same(direct(x[-5:], taps)[order:], full[-5:])
    same(direct(np.tile(x, 30), taps, "causal", workers=3)[-6000 + order :], full[order:6000])
    same(run_stream(fl.FIRFilter(taps, method="direct"), cut(x, [1, 7, 64, 0, 999])), full)
    for channels in (2, 5, 50):
        frames = np.repeat(x[:2000, None], channels, axis=1)
        wanted = np.repeat(full[:2000, None], channels, axis=1)
        same(direct(frames, taps, "causal", axis=0), wanted)
        same(fl.FIRFilter(taps, method="direct", axis=0).process(frames), wanted)
        same(direct(frames[:40].T.copy(), taps, "causal", axis=1), wanted[:40].T)
    same(direct(x, np.stack([taps, taps])), np.stack([full, full]))
