"""librosa without and with `approximate`, which replaces the soxr that it resamples with."""

import numpy as np
import pytest

from firlane.compat import _reasons, patch

librosa = pytest.importorskip("librosa")
soundfile = pytest.importorskip("soundfile")

# Of the old interfaces that librosa and its own dependencies use.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

RATES = [8000, 11_025, 16_000, 22_050, 32_000, 44_100, 48_000]
DECIBELS = {"soxr_vhq": -55, "soxr_hq": -55, "soxr_mq": -35, "soxr_lq": -35}


def compare(referee, call, decibels=-55, start=0):
    """Before `start`, soxr lacks some of the ringing that firlane keeps: see docs/resampling.md."""
    expected = call()
    with patch(), referee.passed_on(_reasons.NOT_APPROXIMATE):
        np.testing.assert_array_equal(call(), expected)
    with patch(approximate=True), referee.taken():
        result = call()
    assert (result.shape, result.dtype) == (expected.shape, expected.dtype)
    first, rest = np.split(result - expected, [start], axis=-1)
    assert 0 < np.linalg.norm(rest) < 10 ** (decibels / 20) * np.linalg.norm(expected)
    assert np.abs(first).max(initial=0) < 0.1 * np.abs(expected).max()


@pytest.mark.parametrize("seed", range(24))
def test_random_resampling(referee, seed):
    rng, quality = np.random.default_rng(seed), list(DECIBELS)[seed % 4]
    old, new = rng.choice(RATES, 2, replace=False) * [rng.choice([1, 1, 1.0137]), 1]
    y = referee.noise(
        [2, 3, rng.integers(2000, 20_000)][rng.integers(3) :], "fd"[seed % 3 > 1], seed
    )
    options = {"orig_sr": old, "target_sr": new, "res_type": quality, "fix": bool(seed % 5)}
    start = int(16 * max(new / old, 1))
    compare(referee, lambda: librosa.resample(y, **options), DECIBELS[quality], start)


@pytest.mark.parametrize(("rate", "mono"), [(44_100, True), (48_000, False), (8000, True)])
def test_loading(referee, tmp_path, rate, mono):
    soundfile.write(tmp_path / "noise.wav", 0.1 * referee.noise((rate, 2)), rate)
    compare(referee, lambda: librosa.load(tmp_path / "noise.wav", mono=mono)[0])
    assert {(call.function, call.file) for call in referee.tally.calls} == {
        ("librosa.load (resample)", __file__)
    }


def test_constant_q(referee):
    y = referee.noise(66_150, "f4")
    compare(referee, lambda: librosa.cqt(y))
