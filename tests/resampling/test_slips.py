"""Likely slips get a warning and the result that was asked for. Limits get a quick refusal."""

import numpy as np
import pytest
from oracle import noise
from scipy import signal

import firlane as fl


@pytest.mark.parametrize("quality", [None, "fast"])
@pytest.mark.parametrize("shape", [(160, 2), (32, 1), (80, 8), (30_000, 384), (2, 4000, 6)])
def test_time_along_another_axis(shape, quality):
    x, cure = np.ones(shape, "f"), f"pass axis={len(shape) - 2} if"
    with pytest.warns(UserWarning, match=cure) as whole:
        y = fl.resample(x, 1, 2, quality=quality)
    with pytest.warns(UserWarning, match=cure) as streamed:
        fl.Resampler(1, 2, quality=quality).process(x)
    assert [each.filename for each in (*whole, *streamed)] == [__file__] * 2
    assert y.shape == fl.resample(x, 1, 2, axis=-1).shape


@pytest.mark.parametrize("shape", [(2, 160), (8, 1), (384, 300), (5000, 2000), (64, 32), (500, 0)])
def test_rows_of_a_likely_length_are_not_doubted(shape):
    assert fl.resample(np.ones(shape, "f"), 1, 2).shape == (shape[0], -(-shape[1] // 2))


@pytest.mark.parametrize(
    ("up", "down", "count", "cure"),
    [
        (240_000, 2_400_000, 227, "pass up=1 and down=10 if they were made for the input's"),
        (48_000, 32_000, 61, "pass up=3 and down=2 if they were made for 3 times"),
        (7, 2, 6, "design them for 7 times"),
    ],
)
def test_fewer_taps_than_up(up, down, count, cure):
    x, taps = noise(50), noise(count)
    with pytest.warns(UserWarning, match=cure) as whole:
        y = fl.resample(x, up, down, taps, mode="full")
    with pytest.warns(UserWarning, match="leaves phases empty") as streamed:
        fl.Resampler(up, down, taps)
    assert [each.filename for each in (*whole, *streamed)] == [__file__] * 2
    np.testing.assert_allclose(y, signal.upfirdn(taps, x, up, down), 0, 1e-14)


@pytest.mark.parametrize("quality", [None, "fast"])
@pytest.mark.parametrize("length", [2**44, 2**50, 2**62])
def test_a_length_past_the_limit(length, quality):
    x, stream = np.broadcast_to(np.int8(1), length), fl.Resampler(2**16, 1, quality=quality)
    for call in lambda: fl.resample(x, 2**16, 1, quality=quality), lambda: stream.process(x):
        with pytest.raises(ValueError, match=r"limit of 2\*\*60"):
            call()
    assert len(stream.process([1])) + len(stream.flush()) == 2**16
