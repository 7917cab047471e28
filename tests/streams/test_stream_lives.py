"""A stream's features together: random runs of calls, each checked against a plain model."""

import copy
import pickle

import numpy as np
import pytest
from oracle import METHODS, TYPES, noise

import firlane as fl


class Model:
    """What the manual says of a stream of frames by channels, summed in double precision."""

    def __init__(self, taps, channels):
        self.taps, self.channels = taps, channels
        self.reset()

    def reset(self):
        self.heard = np.zeros((0, self.channels))
        self.outgoing, self.faded, self.fade = self.taps, 0, 0

    def reach(self):
        return max(len(self.taps), len(self.outgoing) if self.faded < self.fade else 0)

    def latest_outputs(self, taps, count):
        needed = count + len(taps) - 1
        recent = np.pad(self.heard[-needed:], ((max(needed - len(self.heard), 0), 0), (0, 0)))
        return np.stack([np.convolve(row, taps, "valid") for row in recent.T], axis=1)

    def process(self, block):
        self.heard = np.concatenate([self.heard, block])
        y = self.latest_outputs(self.taps, len(block))
        if left := min(max(self.fade - self.faded, 0), len(block)):
            old = self.latest_outputs(self.outgoing, len(block))[:left]
            weights = (self.faded + np.arange(left))[:, None] / self.fade
            y[:left] = weights * y[:left] + (1 - weights) * old
        self.faded += len(block)
        return y

    def set_taps(self, taps, fade):
        self.heard[: max(len(self.heard) - self.reach() + 1, 0)] = 0
        blend = self.taps
        if self.faded < self.fade:
            weight = self.faded / self.fade
            blend = np.zeros(self.reach(), np.result_type(self.taps, self.outgoing))
            blend[: len(self.taps)] += weight * self.taps
            blend[: len(self.outgoing)] += (1 - weight) * self.outgoing
        self.taps, self.outgoing, self.faded, self.fade = taps, blend, 0, fade


def live(seed, longest=2500, calls=40):
    rng = np.random.default_rng(seed)
    dtype, method = np.dtype(TYPES[seed % 4]), METHODS[seed // 4 % 4]
    channels, planar = int(rng.choice([1, 2, 5])), rng.random() < 0.5

    def size():
        return int(longest ** rng.random())

    def new_taps():
        count, kind = size(), dtype if rng.random() < 0.5 else np.finfo(dtype).dtype
        return noise(count, kind, rng.integers(2**31)) / count**0.5

    model = Model(new_taps(), channels)
    options = {"channels": channels, "dtype": dtype, "block_size": rng.choice([None, size()])}
    stream = fl.FIRFilter(model.taps, axis=int(planar), method=method, **options)
    usual = size()
    for _ in range(calls):
        frames = usual if rng.random() < 0.8 else size()
        block = noise((frames, channels), dtype, rng.integers(2**31))
        if rng.random() < 0.03:
            block[rng.integers(len(block)), 0] = np.nan
        tolerance = np.finfo(dtype).eps * 8 * max(8, np.sqrt(model.reach()))
        expected = model.process(block)
        block = block.T.copy() if planar else block
        y = stream.process(block, block if rng.random() < 0.3 else None)
        np.testing.assert_allclose(y.T if planar else y, expected, rtol=0, atol=tolerance)

        event = rng.integers(30)
        if event < 4:
            change = new_taps(), size() * 2 if event else 0
            stream.set_taps(*change)
            model.set_taps(*change)
        elif event < 7:
            stream = pickle.loads(pickle.dumps(stream)) if event < 6 else copy.copy(stream)
        elif event < 9:
            usual = size()
        elif event == 9:
            stream.reset()
            model.reset()


@pytest.mark.parametrize("seed", range(16))
def test_a_random_life(seed, instruction_set):
    live(seed)
