"""`convolve_nd` and `convolve_separable` against the defining sum."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracle import assert_accurate, noise
from oracle_nd import METHODS, MODES, PADDINGS, expected, outer, padded_for, shifted_sum, wide

import firlane as fl

TYPES = ["f4", "f4", "f4", "f8", "f8", ">f4", "f2", "u1", "i2", "?", "c8", "c16", ">c8"]


def in_any_layout(rng, x):
    kind = rng.integers(7)
    if kind == 0:
        order = rng.permutation(x.ndim)
        return x.transpose(order).copy().transpose(np.argsort(order))
    if kind == 1:
        return np.flip(np.flip(x).copy())
    if kind == 2:  # not aligned
        moved = np.zeros(x.nbytes + 1, "u1")[1:].view(x.dtype).reshape(x.shape)
        moved[...] = x
        return moved
    return np.repeat(x, 2, -1)[..., ::2] if kind == 3 else x


def random_case(rng):
    """A signal, a kernel's shape and its axes. Some signals span several blocks and tiles."""
    count = rng.choice([1, 2, 2, 2, 3, 3, 4])
    sizes = rng.choice([1, 2, 3, 4, 7, 12] if count < 4 else [1, 2, 3], count)
    shape = list(rng.choice([1, 2, 5, 9, 20, 41] if count < 3 else [1, 3, 10], count))
    shape += rng.choice([1, 2, 3], rng.choice([0, 0, 1, 2])).tolist()
    if rng.random() < 0.4:
        longer = rng.integers(len(shape))
        shape[longer] = min(rng.choice([70, 300, 1300]), 12_000 * shape[longer] // np.prod(shape))
    order = rng.permutation(len(shape)) if rng.random() < 0.5 else np.arange(len(shape))
    x = 30 * noise([shape[i] for i in order], "c16", rng.integers(99))
    dtype = np.dtype(rng.choice(TYPES))
    x = x if dtype.kind == "c" else x.real if dtype.kind in "if" else np.abs(x.real) // 2
    axes = np.argsort(order)[:count].tolist()
    return in_any_layout(rng, x.astype(dtype)), sizes.tolist(), axes


def check(y, x, kernel, mode, axes, padding, method):
    """Odd padding can be far larger than the signal, and the rounding follows it."""
    work = np.result_type(x.dtype if x.dtype.kind in "fc" else "f8", "f4")
    assert y.dtype == np.result_type(work, "c8" if kernel.dtype.kind == "c" else "f4")
    inputs = np.abs(padded_for(wide(x), kernel.shape, "full", axes, padding))
    size = np.sqrt(np.mean(inputs[inputs > 0] ** 2 if inputs.any() else 1)) * np.linalg.norm(kernel)
    wanted = expected(x, kernel, mode, axes, padding)
    size = max(size, np.sqrt(np.mean(np.abs(wanted) ** 2)) if wanted.size else 0)
    assert_accurate(y, wanted, kernel.size, method, size)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("method", METHODS)
def test_random_kernels(method):
    rng = np.random.default_rng(METHODS.index(method))
    for _ in range(70):
        x, sizes, axes = random_case(rng)
        kernel = noise(sizes, rng.choice(["f4", "f4", "f4", "c8"]), rng.integers(99))
        mode, padding = rng.choice(MODES), rng.choice(["zeros", "zeros", *PADDINGS])
        y = fl.convolve_nd(
            x, in_any_layout(rng, kernel), mode, axes=axes, padding=padding, method=method
        )
        check(y, x, kernel, mode, axes, padding, method)


@pytest.mark.usefixtures("instruction_set")
def test_random_separable_filters():
    rng = np.random.default_rng(3)
    for _ in range(120):
        x, sizes, axes = random_case(rng)
        lines = [noise(n, "c8" if rng.random() < 0.07 else "f4", rng.integers(99)) for n in sizes]
        mode, padding = rng.choice(MODES), rng.choice(PADDINGS)
        method = rng.choice(["auto", "auto", "direct", *METHODS])
        y = fl.convolve_separable(x, lines, mode, axes=axes, padding=padding, method=method)
        check(y, x, outer(map(wide, lines)), mode, axes, padding, method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("shape", "sizes", "mode", "padding"),
    [
        ((90, 1400), (21, 30), "same", "reflect"),
        ((300, 70), (101, 4), "full", "zeros"),
        ((30, 40), (45, 50), "same", "zeros"),
        ((64, 50), (60, 50), "valid", "zeros"),
        ((30, 70, 300), (5, 9, 8), "same", "wrap"),
        ((25, 30, 35), (9, 17, 12), "full", "zeros"),
    ],
)
def test_large_kernels(shape, sizes, mode, padding, method):
    x, kernel = noise(shape, "f4"), noise(sizes, "f4")
    y = fl.convolve_nd(x, kernel, mode, padding=padding, method=method)
    check(y, x, kernel, mode, range(x.ndim), padding, method)


@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_long_separable_filters_in_several_slabs(method):
    x, lines = noise((700, 900), "f4"), [noise(40, "f4"), noise(600, "f4")]
    y = fl.convolve_separable(x, lines, "same", padding="symmetric", method=method)
    wanted = wide(x)
    for axis, line in enumerate(lines):
        wanted = expected(wanted, line, "same", [axis], "symmetric")
    assert_accurate(y, wanted, 640, method)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize(("shape", "sizes"), [((60, 150), (9, 6)), ((20, 14, 30), (3, 4, 5))])
def test_outliers_reach_exactly_as_far_as_the_kernel(method, dtype, shape, sizes):
    x, kernel = noise(shape, dtype), noise(sizes, dtype) / 8
    kernel.flat[1] = 0
    huge = np.finfo(dtype).max / 16
    places = np.random.default_rng(0).choice(x.size, 10, replace=False)
    x.flat[[0, -1, *places]] = [np.nan, np.inf, -np.inf, huge] * 3
    x[10:12, 3:9] = np.nan
    y, wanted = fl.convolve_nd(x, kernel, method=method), shifted_sum(x, kernel)
    assert 0.2 < np.isfinite(wanted).mean() < 0.99
    assert_allclose(y, wanted, rtol=20 * np.finfo(dtype).eps, atol=50 * np.finfo(dtype).eps)


@pytest.mark.parametrize("method", METHODS)
def test_nan_stays_local_under_a_separable_filter(method):
    x, lines = noise((50, 90, 3), "f4"), [noise(5), noise(8)]
    x[20, 30, 1] = x[0, 89, 2] = np.nan
    y = fl.convolve_separable(x, lines, axes=(0, 1), method=method)
    assert_allclose(y, shifted_sum(x, outer([*lines, [1]])), atol=1e-4)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_weight_that_is_not_finite_does_not_meet_the_zeros(bad):
    x, kernel = noise((6, 7)), noise((3, 4))
    kernel[1, 2] = bad
    wanted = shifted_sum(x, kernel)
    assert_allclose(fl.convolve_nd(x, kernel, method="partitioned"), wanted, atol=1e-14)
    assert_allclose(fl.convolve_nd(x, kernel, "same"), wanted[1:-1, 1:-2], atol=1e-14)
    assert_allclose(fl.convolve_nd(x + 0j, kernel).real, wanted, atol=1e-14)
    wrapped = shifted_sum(np.pad(x, [(1, 1), (2, 1)], "wrap"), kernel)[2:-2, 3:-3]
    assert_array_equal(fl.convolve_nd(x, kernel, "same", padding="wrap"), wrapped)
    line = kernel[1]
    assert_allclose(fl.convolve_separable(x, [[2], line]), shifted_sum(x, 2 * line[None]))


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize(("dtype", "large", "small"), [("f4", 1e20, 1e-25), ("f8", 1e200, 1e-250)])
def test_extreme_scales(method, dtype, large, small):
    x, kernel = noise((40, 90), dtype), noise((8, 9), dtype)
    for first, second in (large, small), (small, large):
        y = fl.convolve_nd(x * first, kernel * second, method=method) / (large * small)
        assert_accurate(y, expected(x, kernel), method=method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("axes", [(0, 1), (1, 2)])
def test_channels_share_no_rounding(method, axes):
    x, kernel = noise((2, 50, 70)), noise((7, 7))
    x[0] *= 1e30
    channel = 2 if axes == (0, 1) else 0
    y = fl.convolve_nd(np.moveaxis(x, 0, channel).copy(), kernel, axes=axes, method=method)
    assert_accurate(np.take(y, 1, channel), expected(x[1], kernel), 49, method)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("shape", [(43, 1100), (21, 35, 3), (9, 20)])
def test_by_the_direct_sums_flat_stays_flat_and_zeros_stay_zero(shape):
    x, kernel = np.full(shape, 0.7, "f4"), noise((5, 7), "f4")
    options = {"axes": (0, 1), "padding": "edge", "method": "direct"}
    assert np.ptp(fl.convolve_nd(x, kernel, **options)) == 0
    assert np.ptp(fl.convolve_separable(x, [kernel[0], kernel[1]], **options)) == 0
    x[...] = 0
    x.flat[x.size // 2 + 5] = 1e12
    assert np.count_nonzero(fl.convolve_nd(x, kernel, **options)) == kernel.size


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_wide_images_that_are_read_where_they_lie(dtype):
    rng = np.random.default_rng(5)
    for _ in range(8):
        shape = rng.choice([33, 64, 70, 135]), *[(700,), (400, 2), (290, 3)][rng.integers(3)]
        x = noise(shape, dtype)[:: rng.choice([1, -1]), rng.integers(9) :]
        lines = [noise(size, "f4", 1) for size in rng.choice([2, 3, 4, 7], 2)]
        mode, padding = rng.choice(MODES), rng.choice(PADDINGS)
        options = {"axes": (0, 1), "padding": padding, "method": "direct"}
        kernel = outer(map(wide, lines))
        wanted = expected(x, kernel, mode, (0, 1), padding)
        assert_accurate(fl.convolve_nd(x, kernel, mode, **options), wanted)
        assert_accurate(fl.convolve_separable(x, lines, mode, **options), wanted)
