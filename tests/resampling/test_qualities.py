"""Each quality's pass band, aliases, images and timing, measured with tones."""

from fractions import Fraction

import numpy as np
import pytest

import firlane as fl

PROMISES = {"fast": (0.80, 80), "high": (0.91, 125), "best": (0.95, 175)}
RATIOS = [
    (48_000, 44_100),
    (44_100, 48_000),
    (16_000, 48_000),
    (16_000, 44_100),
    (2, 1),
    (1, 2),
    (1, 4),
    (3, 2),
    (7, 1),
    (1, 50),
    (103, 100),
    (44_101, 44_100),
    (47_999.5, 48_000),
    (2500, 30_000.27),
    (np.pi, 1),
    (1, np.e),
]
EDGE = 260  # samples at the lower rate that the signal's ends disturb


def turns(cycles_each, numbers):
    """exp(2 pi i cycles_each n). Whole cycles are dropped exactly, however large n is."""
    each = int(Fraction(cycles_each) % 1 * 2**64)
    wrapped = np.asarray(numbers, np.uint64) * np.uint64(each)
    return np.exp(2j * np.pi * (wrapped / 2.0**64))


def ratio_of(up, down):
    return Fraction(str(up)) / Fraction(str(down))


def decibels(level):
    return 20 * np.log10(np.abs(level) + 1e-20)


def gain_and_rest(y, ideal):
    """The complex gain of the real tone `ideal.real` in y, and the level of all else."""
    basis = np.stack([ideal.real, -ideal.imag], axis=1)
    parts = np.linalg.lstsq(basis, y, rcond=None)[0]
    return complex(*parts), np.sqrt(2 * np.mean(np.square(y - basis @ parts)))


def through(shares, up, down, dtype, **options):
    """For tones at these shares of the lower Nyquist frequency: (what came out, the ideal)."""
    ratio = ratio_of(up, down)
    lower = min(ratio, 1)
    frequencies = [Fraction(share) * lower / 2 for share in shares]
    inputs = np.arange(int((3 * EDGE + 400) / lower))
    x = np.array([turns(frequency, inputs).real for frequency in frequencies], dtype)
    y = fl.resample(x, up, down, **options)
    assert y.dtype == dtype
    edge = int(EDGE * ratio / lower)
    kept = np.arange(2 * edge, y.shape[1] - edge)
    ideals = [turns(frequency / ratio, kept) for frequency in frequencies]
    return zip(y[:, kept].astype(float), ideals, strict=True)


def check_promises(quality, up, down, dtype, **options):
    flat, rejection = PROMISES[quality]
    options["quality"] = quality
    passed = [*np.linspace(0.013, flat, 6), flat - 0.02]
    sloped = np.linspace(flat, 0.998, 6)[1:]
    tones = through([*passed, *sloped], up, down, dtype, **options)
    for share, (y, ideal) in zip([*passed, *sloped], tones, strict=True):
        gain, rest = gain_and_rest(y, ideal)
        assert decibels(rest) < -rejection, share
        if options.get("phase") == "minimum":
            gain = abs(gain)
        assert decibels(gain.imag) < -rejection, f"{share} is delayed"
        assert decibels(gain) < 0.01, share
        assert share > flat or decibels(gain.real) > -0.01, share
    highest = float(1 / ratio_of(up, down))
    if highest > 1:
        near = 1 + min(highest - 1, 0.1) * np.array([0.002, 0.02, 0.05, 0.1, 0.2, 0.5, 0.99])
        stopped = [*near, *np.geomspace(1, min(highest, 12), 9)[1:-1], 0.993 * highest + 0.007]
        for share, (y, _) in zip(
            stopped, through(stopped, up, down, dtype, **options), strict=True
        ):
            assert decibels(np.sqrt(2 * np.mean(np.square(y)))) < -rejection, share


@pytest.mark.parametrize(("up", "down"), RATIOS)
@pytest.mark.parametrize(
    ("quality", "dtype"), [("fast", "float32"), ("high", "float32"), ("best", "float64")]
)
def test_tones(quality, dtype, up, down):
    check_promises(quality, up, down, dtype)


@pytest.mark.parametrize(("up", "down"), [(117, 197), (4, 7), (0.56527, 1)])
def test_long_sums_in_float32_stay_below_the_promise(up, down):
    check_promises("high", up, down, "float32", method="direct")


@pytest.mark.parametrize(
    ("up", "down"), [(160, 147), (1, 3), (44_101, 44_100), (1, np.e), (0.93873, 1)]
)
@pytest.mark.parametrize("quality", PROMISES)
def test_tones_by_the_direct_form(quality, up, down):
    check_promises(quality, up, down, "float64", method="direct")


@pytest.mark.parametrize(("up", "down"), [(160, 147), (1, 3), (44_101, 44_100), (np.pi, 1)])
def test_tones_on_every_instruction_set(instruction_set, up, down):
    check_promises("high", up, down, "float32")
    check_promises("best", up, down, "float64")


@pytest.mark.parametrize(("up", "down"), RATIOS)
@pytest.mark.parametrize(
    ("quality", "dtype"), [("fast", "float32"), ("high", "float32"), ("best", "float64")]
)
def test_tones_with_minimum_phase(quality, dtype, up, down):
    check_promises(quality, up, down, dtype, phase="minimum")


def test_tones_through_several_decimators():
    check_promises("fast", 1, 263.7, "float32")


@pytest.mark.parametrize("seed", range(12))
def test_tones_at_random_ratios(seed):
    rng = np.random.default_rng(seed)
    up, down = map(int, rng.integers(1, 10 ** (1 + seed % 4), 2) + 10 ** (seed % 4))
    for quality in PROMISES:
        check_promises(quality, up, down + (up == down), "float64")


@pytest.mark.parametrize(("up", "down"), [(8001, 8000), (2500, 8000.27), (147, 160)])
def test_a_tone_is_on_time_after_an_hour(up, down):
    frequency, ratio = Fraction(1, 8), ratio_of(up, down)
    minute = np.tile(turns(frequency, np.arange(8)).real.astype("float32"), 60_000)
    resampler, made = fl.Resampler(up, down, quality="high"), 0
    for _ in range(60):
        y = resampler.process(minute)
        made += len(y)
    gain, rest = gain_and_rest(y[-999:], turns(frequency / ratio, np.arange(made - 999, made)))
    assert decibels(gain.imag) < -125
    assert decibels(rest) < -125
    assert made + len(resampler.flush()) == -(-60 * len(minute) * ratio // 1)


@pytest.mark.parametrize("swing", [1e-4, 0.0199])
@pytest.mark.parametrize(("up", "down"), [(1, 1), (160, 147), (147, 160), (1, 3), (1, 20.5)])
@pytest.mark.parametrize("quality", PROMISES)
def test_set_ratio_keeps_time_and_level(quality, up, down, swing):
    flat, rejection = PROMISES[quality]
    first = ratio_of(up, down)
    lower, rng = min(first, 1), np.random.default_rng(0)
    # A tone that is kept, and one just past the lowest Nyquist frequency, if there is room for it.
    frequency, beyond = Fraction(flat / 3) * lower, lower * Fraction(1 - swing * 0.99) / 2
    inputs = np.arange(int(9000 / lower))
    x = np.array([turns(frequency, inputs).real, turns(beyond, inputs).real])
    resampler = fl.Resampler(up, down, quality=quality)
    step, pieces, steps = 1 / first, [], []
    for number, block in enumerate(np.array_split(x, 18, axis=1)):
        if number > 2:
            share = -1 if number > 8 else rng.uniform(-1, 1)
            ratio = first * Fraction(1 + swing * share).limit_denominator(10**7)
            resampler.set_ratio(ratio.numerator, ratio.denominator)
            step = 1 / ratio
        pieces.append(resampler.process(block))
        steps.append(step)
    pieces.append(resampler.flush())
    time, ideal = 0, []
    for piece, each in zip(pieces, [*steps, step], strict=True):
        count = piece.shape[1]
        ideal.append(turns(frequency * time, 1) * turns(frequency * each, np.arange(count)))
        time += count * each
    assert time - step < len(inputs) <= time

    y, ideal = np.concatenate(pieces, axis=1), np.concatenate(ideal)
    edge = int(1200 * first / lower)
    assert decibels(y[0] - ideal.real)[edge:-edge].max() < 6 - rejection
    if first <= 1:
        assert decibels(y[1, -2 * edge : -edge]).max() < -rejection
