import numpy as np
import pytest
from scipy.signal import lfilter, upfirdn

from firlane._streams.format import unpack
from firlane.profile._numpy_fft import NumpyOverlapAdd, NumpyResampler, candidate_fft_sizes
from firlane.profile._samples import FLOAT_DTYPES
from firlane.profile._streams import (
    METHODS,
    NUMPY,
    SCIPY,
    Workload,
    calls_per_period,
    noise,
)
from firlane.profile._timing import WrongOutputError


@pytest.mark.parametrize("dtype", FLOAT_DTYPES)
@pytest.mark.parametrize("channels", [(), (3,)])
@pytest.mark.parametrize(
    ("taps", "block"), [(1, 1), (1, 3000), (2, 1), (300, 7), (64, 64), (129, 1000), (9, 90_001)]
)
def test_the_numpy_path_is_right_at_every_size_that_it_may_pick(taps, block, channels, dtype):
    h, x = noise(taps, dtype, seed=1), noise((*channels, 3 * block), dtype)
    expected = lfilter(h.astype(complex), 1, x.astype(complex))
    for size in candidate_fft_sizes(taps, block):
        stream = NumpyOverlapAdd(h, (*channels, block), size)
        y = np.hstack([stream.process(b, np.empty_like(b)) for b in np.split(x, 3, axis=-1)])
        assert y.dtype == dtype
        assert np.linalg.norm(y - expected) < 8 * np.finfo(dtype).eps * np.linalg.norm(expected)


@pytest.mark.parametrize("dtype", ["float32", "complex128"])
@pytest.mark.parametrize(("shape", "block"), [((2, 3, 40), 1000), ((4, 1, 90), 7), ((1, 2, 1), 5)])
def test_the_numpy_path_mixes_a_matrix(shape, block, dtype):
    h, x = noise(shape, dtype, seed=1), noise((shape[1], 3 * block), dtype)
    expected = [sum(map(lfilter, row.astype(complex), [1] * len(x), x)) for row in h]
    for size in candidate_fft_sizes(shape[-1], block):
        stream = NumpyOverlapAdd(h, (len(x), block), size)
        y = np.hstack(
            [stream.process(b, np.empty((len(h), block), dtype)) for b in np.hsplit(x, 3)]
        )
        assert np.linalg.norm(y - expected) < 8 * np.finfo(dtype).eps * np.linalg.norm(expected)


@pytest.mark.parametrize("channels", [(), (2,)])
@pytest.mark.parametrize("taps", [1, 7, 200])
@pytest.mark.parametrize(("up", "down"), [(1, 4), (3, 1), (3, 2), (4, 6), (5, 7)])
def test_the_numpy_path_resamples(up, down, taps, channels):
    h, x = noise(taps, float, seed=1), noise((*channels, 60 * down), float)
    blocks = np.split(x, 3, axis=-1)
    stream = NumpyResampler(h, up, down, blocks[0])
    y = np.hstack([stream.process(b, np.empty((*channels, 20 * up))) for b in blocks])
    expected = upfirdn(np.append(h, np.zeros(up)), x, up, down)[..., : 60 * up]
    np.testing.assert_allclose(y, expected, atol=1e-13)


def test_an_fft_too_small_for_the_tails_is_refused():
    with pytest.raises(ValueError, match="fft_size=128"):
        NumpyOverlapAdd(np.ones(100), (1000,), 128)


@pytest.mark.parametrize("dtype", FLOAT_DTYPES)
@pytest.mark.parametrize(("taps", "block", "channels"), [(1, 1, 1), (700, 48, 2), (33, 5000, 1)])
def test_every_contender_passes_its_check(taps, block, channels, dtype):
    names = [*METHODS, NUMPY, *SCIPY]
    contenders = Workload(taps, block, dtype, channels).contenders(names)
    assert {*contenders, "partitioned"} == set(names)
    assert taps == 33 or ("partitioned" in contenders) == (taps > 1)


def test_a_stream_that_forgets_its_state_fails_the_check():
    work = Workload(20, 64, "float32")
    with pytest.raises(WrongOutputError, match="forgetful"):
        work.checked("forgetful", lambda block, _: lfilter(work.taps, 1, block))


def test_a_periodic_stream_is_checked_up_to_its_last_tap():
    work = Workload(3000, 16, "float32")
    cut = NumpyOverlapAdd(work.taps[:-1], (16,), 4096)
    with pytest.raises(WrongOutputError):
        work.checked("one tap short", cut.process, to_the_end=True)


def test_only_hopeless_contenders_are_left_out():
    names = ["direct", "auto", NUMPY, "lfilter"]
    assert list(Workload(16384, 16384, "float32").contenders(names)) == ["auto", NUMPY]
    assert list(Workload(16384, 64, "float32").contenders(names)) == names


@pytest.mark.parametrize(
    ("block", "partition", "calls"),
    [(64, 4096, 64), (480, 4096, 26), (14912, 32768, 9), (8192, 128, 1)],
)
def test_a_period_holds_a_whole_number_of_steps(block, partition, calls):
    assert calls_per_period(block, partition) == calls


def test_the_direct_form_is_timed_with_a_full_history():
    work = Workload(100_000, 16, "float32", 2)
    stream = work.stream("direct")
    work.firlane(stream)
    (history,) = map(unpack, stream.__getstate__()["running"]["histories"])
    assert np.count_nonzero(history) > 0.999 * history.size
