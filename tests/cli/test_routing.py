"""True stereo, several --taps files, --matrix and --mix, against NumPy's convolution."""

import numpy as np
import pytest

RNG = np.random.default_rng(11)
X = RNG.uniform(-0.3, 0.3, (700, 4))
H = RNG.normal(0, 0.1, (90, 6))


@pytest.fixture
def run(cli, sf):
    """`run(channels, [taps, ...], options)` gives the output and the summary."""

    def go(channels, files, options="--mode full", call=cli):
        sf.write("in.wav", X[:, :channels], 48000, "DOUBLE")
        for index, taps in enumerate(files):
            sf.write(f"h{index}.wav", taps, 48000, "DOUBLE")
            options += f" --taps h{index}.wav"
        result = call(f"filter in.wav out.wav {options}")
        return (sf.read("out.wav", always_2d=True)[0], result.err) if call is cli else result

    return go


def through_matrix(inputs, outputs):
    paths = H[:, : inputs * outputs].T.reshape(inputs, outputs, -1)
    sums = [sum(np.convolve(X[:, i], paths[i, o]) for i in range(inputs)) for o in range(outputs)]
    return np.transpose(sums)


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    ("shape", "split", "options", "said"),
    [
        ((2, 2), 1, "", "true stereo"),
        ((2, 2), 2, "", "true stereo"),
        ((2, 2), 4, "--matrix 2x2 --method direct", "true stereo"),
        ((2, 3), 1, "--matrix 2x3 --method partitioned", "matrix 2x3"),
        ((3, 2), 3, "--method overlap-add", "matrix 3x2"),
        ((2, 1), 1, "--matrix 2x1", "matrix 2x1"),
        ((1, 4), 1, "", "4 channels"),
    ],
)
def test_paths_lead_from_each_input_in_turn(run, shape, split, options, said):
    files = np.split(H[:, : shape[0] * shape[1]], split, axis=1)
    result, summary = run(shape[0], files, f"--mode full {options}")
    assert_close(result, through_matrix(*shape))
    assert said in summary


def test_four_channels_on_four_stay_apart(run):
    expected = np.transpose([np.convolve(X[:, k], H[:, k]) for k in range(4)])
    assert_close(run(4, [H[:, :4]])[0], expected)


@pytest.mark.parametrize("options", ["", "--mode same", "--mode causal --mix 0.5"])
@pytest.mark.parametrize("files", [[H[:, 0], H[:31, 1]], [np.hanning(21), np.hanning(50)]])
def test_two_mono_files_each_do_what_they_would_alone(run, files, options):
    both = run(2, files, options)[0]
    for side in (0, 1):
        assert_close(both[:, side], run(2, [files[side]], options)[0][:, side])


@pytest.mark.parametrize(
    ("taps", "mode", "dry_delay"),
    [
        (np.hanning(41), "same", 0),
        (np.hanning(41), "causal", 20),
        (np.hanning(41), "full", 20),
        (H[:, :2], "full", 0),
        (H[:, :4], "causal", 0),
        (H[:, 0], "same", 0),
    ],
)
@pytest.mark.parametrize("channels", [1, 2])
def test_the_dry_signal_is_in_step(run, taps, mode, dry_delay, channels):
    wet = run(channels, [taps], f"--mode {mode}")[0]
    dry = np.pad(X[:, :channels], ((dry_delay, 100), (0, 0)))[: len(wet)]
    mixed, summary = run(channels, [taps], f"--mode {mode} --mix 30% --gain 20")
    assert_close(mixed, 10 * (0.3 * wet + 0.7 * dry))
    assert "mix 30%" in summary


@pytest.mark.parametrize("method", ["auto", "mask", "brickwall"])
def test_a_designed_filter_mixes_too(run, method):
    wet = run(2, [], f"--lowpass 4k --method {method}")[0]
    assert_close(
        run(2, [], f"--lowpass 4k --method {method} --mix .25")[0], (wet + 3 * X[:, :2]) / 4
    )


@pytest.mark.parametrize(
    ("channels", "files", "options", "message"),
    [
        (1, [H[:, 0], H[:, 1]], "", "given 2 times, but the audio has 1 channel"),
        (2, [H[:, 0], H[:, :2]], "", "have 1 and 2 channels"),
        (2, [H], "", "add --matrix 2x3"),
        (2, [H], "--matrix 3x2", "takes 3 inputs, but the audio has 2"),
        (2, [H], "--matrix 2x2", "needs 4 channels of taps, but there are 6"),
        (2, [H], "--matrix 2x3 --mix 0.5", "2 channels become 3"),
        (2, [H], "--matrix 2x0", "is not INxOUT"),
        (2, [], "--matrix 2x2 --lowpass 1k", "without --taps"),
        (2, [H], "--mix 30", "0% to 100%"),
    ],
)
def test_what_does_not_fit_is_explained(cli, run, channels, files, options, message):
    assert message in run(channels, files, options, cli.refuses)
