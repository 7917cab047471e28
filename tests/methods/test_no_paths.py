"""An output that no path reaches is exactly silent, by every method and through every change.

Fresh memory is poisoned under test, so an output that nothing wrote would show.
"""

import numpy as np
import pytest
from oracle import METHODS, assert_accurate, cut, defining_sum, noise

import firlane as fl

each_method = pytest.mark.parametrize("method", METHODS)
each_type = pytest.mark.parametrize(
    ("signal_type", "taps_type"),
    [(np.float32, np.float32), (np.complex128, np.float64), (np.complex64, np.complex64)],
)
each_shape = pytest.mark.parametrize("shape", [(1, 1), (1, 2), (2, 1)], ids=str)


def matrix_sum(x, taps):
    return np.array([defining_sum(x, row, "causal").sum(axis=0) for row in taps])


@each_method
@each_type
@each_shape
@pytest.mark.parametrize("count", [1, 9, 1000])
def test_a_matrix_of_zeros_gives_silence_even_from_nan(
    method, signal_type, taps_type, shape, count
):
    x = noise((shape[1], 9000), signal_type)
    x[:, 6000] = np.nan
    taps = np.zeros((*shape, count), taps_type)
    assert not fl.convolve_matrix(x, taps, method=method).any()
    stream = fl.MatrixFilter(taps, method=method)
    assert not any(stream.process(block).any() for block in cut(x, [4096, 1, 100, 4803]))
    assert not stream.flush().any()


@each_method
@each_type
@each_shape
@pytest.mark.parametrize("fade", [0, 10, 3000])
def test_muting_and_unmuting_follow_the_fade(method, signal_type, taps_type, shape, fade):
    taps = noise((*shape, 1000), taps_type)
    x = noise((shape[1], 3 * 4096), signal_type)
    stream = fl.MatrixFilter(taps, method=method)
    y = []
    for block, gain in zip(cut(x, [4096]), (None, 0, 1), strict=True):
        if gain is not None:
            stream.set_taps(gain * taps, fade=fade)
        y += [stream.process(piece) for piece in cut(block, [2048, 5, 2043])]
    y = np.concatenate(y, axis=1)
    rise = np.minimum(np.arange(4096) / fade, 1) if fade else np.ones(4096)
    gains = np.concatenate([np.ones(4096), 1 - rise, rise])
    assert_accurate(y, matrix_sum(x, taps) * gains, 1000)
    assert not y[:, 4096 + fade : 8192].any()


@each_method
def test_a_fade_between_two_silences_can_be_cut_short(method):
    zeros = np.zeros((1, 1, 1000), np.float32)
    x = noise((1, 2048), np.float32)
    stream = fl.MatrixFilter(zeros, method=method)
    for _ in range(4):
        assert not stream.process(x).any()
        stream.set_taps(zeros, fade=5000)


@each_method
def test_one_output_without_a_path_is_silent_beside_the_others(instruction_set, method):
    taps = noise((3, 2, 300), np.float32)
    taps[1] = taps[2, 0] = 0
    x = noise((2, 5000), np.float32)
    y = fl.convolve_matrix(x, taps, "causal", method=method)
    assert not y[1].any()
    assert_accurate(y, matrix_sum(x, taps), 600)
