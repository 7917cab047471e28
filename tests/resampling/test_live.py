"""What voice and live streams ask for: a kept delay, minimum phase, padding and glides."""

import pickle
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import cut, noise, run_stream

import firlane as fl
from firlane.compat._soxr_filters import HQ, filter_for

VOICE = [(16_000, 48_000), (48_000, 16_000), (16_000, 44_100), (44_100, 48_000), (8000, 96_000)]
ODD = [(44_101, 44_100), (np.e, 7), (1, 300)]
LIVE = [{"mode": "causal"}, {"phase": "minimum"}]


@pytest.mark.parametrize(("new", "old"), [*VOICE, (48_000, 48_000), (16_050, 16_000)])
@pytest.mark.parametrize(
    "options", [{"mode": "causal"}, *({"quality": "high", **each} for each in LIVE)]
)
def test_equal_frames_in_give_equal_frames_out(new, old, options):
    x, stream = noise(old // 5), fl.Resampler(new, old, **options)
    frames = [stream.process(frame) for frame in np.split(x, 10)]
    assert {len(frame) for frame in frames} == {new // 50}
    assert len(stream.flush()) == stream.plan.latency == 0
    np.testing.assert_allclose(
        np.concatenate(frames), fl.resample(x, new, old, **options), 0, 1e-13
    )


@pytest.mark.parametrize(("up", "down"), VOICE + ODD)
@pytest.mark.parametrize("options", LIVE)
@pytest.mark.parametrize("quality", ["fast", "best"])
def test_no_output_uses_a_later_input(up, down, options, quality):
    ratio = Fraction(up) / Fraction(down)
    stream, made = fl.Resampler(up, down, quality=quality, **options), 0
    for inputs in range(1, 700):
        made += len(stream.process([1.0]))
        assert made == -(-inputs * ratio // 1)
    x = np.r_[np.zeros(1001), np.nan, np.zeros(999)]
    y = fl.resample(x, up, down, quality=quality, **options)
    assert not y[: -(-1001 * ratio // 1)].any()


@pytest.mark.parametrize(("up", "down"), VOICE + ODD[:2])
def test_causal_is_the_same_signal_later(up, down):
    x, stream = noise(9000), fl.Resampler(up, down, quality="high", mode="causal")
    delay = int(stream.delay)
    same = fl.Resampler(up, down, quality="high")
    assert stream.delay == delay <= (same.plan.latency + 3) * up / down + 2
    assert same.delay == 0
    expected = run_stream(same, [x])[:-delay]
    np.testing.assert_allclose(run_stream(stream, [x])[delay:], expected, 0, 1e-9)


@pytest.mark.parametrize(("up", "down"), VOICE + ODD)
@pytest.mark.parametrize("quality", ["fast", "high", "best"])
def test_minimum_phase_has_at_most_a_fifth_of_the_delay(up, down, quality):
    linear = fl.Resampler(up, down, quality=quality).plan.latency * up / down
    stream = fl.Resampler(up, down, quality=quality, phase="minimum")
    y = stream.process(np.eye(1, int(3 * linear * down / up))[0])
    assert max(y.argmax() - 0.5, stream.delay) <= linear / 5
    step = fl.resample(
        np.arange(4.0 * linear * down / up), up, down, quality=quality, phase="minimum"
    )
    assert len(step) - 1 - step[-1] * up / down == pytest.approx(stream.delay, abs=0.05)


@settings(max_examples=200)
@given(
    kind=st.sampled_from(
        [
            (3, 2, {}),
            (2, 5, {"mode": "full"}),
            (2, 1, {"taps": noise((2, 1, 40))}),
            (1, 2, {"taps": noise(301, "D"), "method": "overlap-save"}),
            (160, 147, {"quality": "fast"}),
            (1, 7.5, {"quality": "fast"}),
            (np.pi, 1, {"quality": "fast"}),
        ]
    ),
    padding=st.sampled_from(["edge", "reflect", "symmetric", "odd"]),
    n=st.integers(1, 90) | st.integers(1, 3000),
    lengths=st.lists(st.integers(0, 9) | st.integers(0, 900), max_size=3),
    pickled_at=st.integers(0, 4),
)
def test_a_padded_stream_equals_one_call(kind, padding, n, lengths, pickled_at):
    up, down, options = kind
    x, pieces = noise((3, n)) + 5, []
    stream = fl.Resampler(up, down, padding=padding, **options)
    for number, block in enumerate(cut(x, [*lengths, 23])):
        stream = pickle.loads(pickle.dumps(stream)) if number == pickled_at else stream
        pieces.append(stream.process(block))
    y = np.concatenate([*pieces, stream.flush()], axis=-1)
    np.testing.assert_allclose(y, fl.resample(x, up, down, padding=padding, **options), 0, 1e-10)


@pytest.mark.parametrize("options", LIVE)
def test_a_causal_stream_can_start_from_its_first_sample(options):
    stream = fl.Resampler(1, 3, quality="high", padding="edge", axis=0, out_dtype="h", **options)
    for _ in range(9):
        assert stream.process(np.full((480, 2), 900, "h")).tolist() == [[900, 900]] * 160


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"padding": "wrap"}, ValueError, "a stream cannot know"),
        ({"padding": "reflect", "mode": "causal"}, ValueError, "causal stream cannot know"),
        ({"padding": "odd", "phase": "minimum"}, ValueError, "causal stream cannot know"),
        ({"ratio_range": (1, 2)}, ValueError, "leaves out up / down"),
        ({"ratio_range": (2, 0.1)}, ValueError, "lowest and then the highest"),
        ({"ratio_range": (1e-9, 2)}, ValueError, "use ratios from"),
        ({"ratio_range": (0, 2)}, ValueError, "ratio_range=0"),
        ({"ratio_range": 2}, TypeError, "ratio_range must be"),
        ({"ratio_range": (0.1, 2), "quality": None}, ValueError, "needs a quality"),
    ],
)
def test_mistakes_are_named(options, error, message):
    with pytest.raises(error, match=message):
        fl.Resampler(1, 2, **{"quality": "fast", **options})


def test_a_refused_change_of_ratio():
    stream = fl.Resampler(1, 1, quality="fast", ratio_range=(0.9, 1.1))
    stream.set_ratio(48_000 * 1.1, 48_000)
    with pytest.raises(ValueError, match=r"within ratio_range, 0\.9 to 1\.1"):
        stream.set_ratio(1.11, 1)
    with pytest.raises(ValueError, match="glide=-1"):
        stream.set_ratio(1, 1, glide=-1)
    with pytest.raises(TypeError, match="glide"):
        stream.set_ratio(1, 1, glide=0.5)
    assert len(run_stream(stream, [np.ones(999)])) == 1099
    for options in LIVE:
        with pytest.raises(ValueError, match="make it with a ratio_range"):
            fl.Resampler(1, 1, quality="fast", **options).set_ratio(1.001, 1)


def play(stream, x, ratio, changes, block):
    """The outputs, and their times as the manual gives them. `changes` are by block number."""
    pieces, spacings = [], np.full(int(len(x) * 9), 1 / ratio, np.longdouble)
    for number, part in enumerate(cut(x, [block])):
        if number in changes:
            (ratio, glide), made = changes[number], sum(piece.shape[-1] for piece in pieces)
            stream.set_ratio(ratio, 1, glide=glide)
            spacings[made : made + glide] = np.linspace(spacings[made], 1 / ratio, glide, False)
            spacings[made + glide :] = 1 / ratio
        if number % 5 == 4:
            stream = pickle.loads(pickle.dumps(stream))
        pieces.append(stream.process(part))
    y, times = np.concatenate([*pieces, stream.flush()]), np.r_[0, np.cumsum(spacings)]
    assert times[len(y) - 1] < len(x) <= times[len(y)] + 1e-6
    return y, times[: len(y)].astype(float)


@pytest.mark.parametrize(
    ("first", "limits", "changes"),
    [
        (1, (0.5, 4), {2: (0.8, 2000), 5: (3.7, 3000), 6: (0.5, 0), 9: (0.56, 1), 11: (1, 900)}),
        (0.25, (0.22, 0.26), {0: (0.26, 700), 7: (0.22, 10**5)}),
        (2, (1, 8), {3: (8, 70_000)}),
        (1, None, {2: (1.001, 500), 6: (0.985, 2500)}),
    ],
)
@pytest.mark.parametrize(("quality", "rejection"), [("fast", 80), ("high", 125)])
@pytest.mark.parametrize("mode", ["same", "causal"])
def test_a_glide_keeps_time_and_level(first, limits, changes, quality, rejection, mode):
    if mode == "causal" and limits is None:
        limits = (0.98, 1.02)
    stream = fl.Resampler(first, 1, quality=quality, mode=mode, ratio_range=limits)
    delay, turn = stream.delay / first, 0.1 * first
    y, times = play(stream, np.sin(turn * np.arange(16_000)), first, changes, 1000)
    inside = (times > 1500) & (times < 15_000)
    error = np.abs(y - np.sin(turn * (times - delay)))[inside].max()
    assert 20 * np.log10(error) < 6 - rejection


def test_the_band_follows_the_ratio_through_its_range():
    """A tone at 0.6 of the input's Nyquist frequency is kept while it fits, and never aliased."""
    stream = fl.Resampler(1, 1, quality="high", ratio_range=(0.5, 1))
    x = np.sin(0.6 * np.pi * np.arange(16_000))
    y, times = play(stream, x, 1, {1: (0.5, 4000), 9: (0.9, 3000)}, 1000)
    ratios, inside = 1 / np.gradient(times), (times > 500) & (times < 15_500)
    kept, stopped = inside & (0.91 * ratios > 0.6), inside & (ratios < 0.6)
    assert min(kept.sum(), stopped.sum()) > 1000
    assert np.abs(y - np.sin(0.6 * np.pi * times))[kept].max() < 10 ** (0.01 / 20) - 1
    assert np.abs(y[stopped]).max() < 10 ** (-125 / 20)


def test_minimum_phase_glides_with_no_jump():
    stream = fl.Resampler(1, 1, quality="high", phase="minimum", ratio_range=(0.5, 2))
    delay, x = stream.delay, np.sin(0.01 * np.arange(9000))
    y, times = play(stream, x, 1, {2: (0.5, 1000), 5: (2, 0)}, 1000)
    np.testing.assert_allclose(y[999:], np.sin(0.01 * (times[999:] - delay)), 0, 2e-6)


def failing_at(line, call):
    """Makes a call fail at so many lines into firlane's Python. Returns its result, or None."""
    left = [line]

    def trace(frame, event, _):
        if "_resampling" not in frame.f_code.co_filename or frame.f_code.co_name == "set_ratio":
            return None
        left[0] -= event == "line"
        if not left[0]:
            raise KeyboardInterrupt
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        return [call()]
    except KeyboardInterrupt:
        return None
    finally:
        sys.settrace(previous)


@pytest.mark.parametrize("options", [{"ratio_range": (0.9, 1.1), "padding": "reflect"}, {}])
def test_a_call_that_fails_anywhere_leaves_the_stream_as_it_was(options):
    x = noise(2000)
    calls = [
        lambda stream: stream.process(x[:100]),
        lambda stream: stream.set_ratio(0.981, 1, glide=900),
        lambda stream: stream.process(x[100:]),
        lambda stream: stream.flush(),
        lambda stream: stream.process(x),
    ]
    sound, harried = (fl.Resampler(1, 1, quality="fast", **options) for _ in range(2))
    failures = 0
    for call in calls:
        expected, line = call(sound), 1
        while (result := failing_at(line, lambda call=call: call(harried))) is None:
            line, failures = line + 1 + line // 40, failures + 1
        if expected is not None:
            np.testing.assert_allclose(result[0], expected, 0, 1e-13)
    assert failures > 100


def test_pickles_of_format_3():
    """The file holds three streams, each after 1,000 samples of 10,000 cos(n / 9) as int16.

    One is Resampler(1, 2, quality="high", mode="causal", padding="edge", out_dtype="h",
    ratio_range=(0.4, 0.6)), then set to 0.4 with glide=300. One is Resampler(3, 1, quality="fast",
    phase="minimum"). One is compat.soxr.ResampleStream(3, 2, 1, "int16").
    """
    saved = Path(__file__).parents[1] / "data" / "resamplers-format-3.pickle"
    gliding, early, imitation = pickle.loads(saved.read_bytes())
    x = np.rint(10_000 * np.cos(np.arange(1000, 2000) / 9)).astype("h")

    def check(y, times, error):
        assert len(y) > 400
        np.testing.assert_allclose(y, 10_000 * np.cos(times[: len(y)] / 9), 0, error)

    spacings = np.r_[0, np.linspace(2, 2.5, 300, endpoint=False), [2.5] * 300]
    y = gliding.process(x)
    assert y.dtype == "h"
    check(y, 1000 + np.cumsum(spacings) - gliding.delay / 0.4, 1.5)
    check(early.process(x), (np.arange(3000, 6000) - early.delay) / 3, 15)
    assert imitation._stream._conversion.quality[:9] == filter_for(HQ, 2, 3)[:9]
    first = 1000 - imitation.delay() * 1.5
    check(imitation.resample_chunk(x), first + 1.5 * np.arange(999), 1.5)
