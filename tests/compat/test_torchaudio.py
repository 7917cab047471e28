"""torchaudio without and with the patch. Only `make test-clients` installs it."""

import functools
import pickle
import tracemalloc
import warnings

import numpy as np
import pytest

from firlane.compat import _reasons, patch

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    torch = pytest.importorskip("torch")
    torchaudio = pytest.importorskip("torchaudio")
F, T = torchaudio.functional, torchaudio.transforms

# PyTorch's notices of its own old interfaces. `compare` checks the warnings of the calls.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

RATES = [8000, 11_025, 16_000, 22_050, 24_000, 44_100, 48_000, 3, 7, 100, 101]
TYPES = [torch.float32, torch.float64]


def noise(*shape, dtype=torch.float32, seed=0):
    return torch.randn(shape, dtype=dtype, generator=torch.Generator().manual_seed(seed))


def outcome(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call()
        except Exception as error:
            result = repr(error)
    return result, [(each.category, str(each.message), each.filename) for each in caught]


def assert_same(result, expected, epsilons=30):
    assert type(result) is type(expected)
    if isinstance(expected, tuple):
        for pair in zip(result, expected, strict=True):
            assert_same(*pair)
    elif not isinstance(expected, torch.Tensor):
        assert result == expected
    elif expected.is_meta or not expected.is_floating_point() or not expected.numel():
        torch.testing.assert_close(result, expected)
    else:
        assert result.requires_grad == expected.requires_grad
        size = expected.detach().nan_to_num(0, 0, 0).abs().max().clamp(min=1).item()
        tolerance = epsilons * torch.finfo(expected.dtype).eps * size
        torch.testing.assert_close(result, expected, rtol=0, atol=tolerance, equal_nan=True)


def compare(referee, call, reason="", epsilons=30):
    """Assert the same outcome under the patch, and the `reason` unless that is None."""
    expected, warned = outcome(call)
    referee.tally.calls.clear()
    with patch():
        result, also_warned = outcome(call)
    assert_same(result, expected, epsilons)
    assert also_warned == warned
    assert reason is None or {each.reason for each in referee.tally.calls} == {reason}
    assert reason != "" or not isinstance(result, str)
    return result


@pytest.mark.parametrize("seed", range(60))
def test_random_resampling(referee, seed):
    rng = np.random.default_rng(seed)
    old, new = rng.choice(RATES[:7] if seed % 4 else RATES[7:], 2, replace=False).tolist()
    shape = [*rng.integers(1, 4, rng.integers(3)), int(10 ** rng.uniform(0, 4))]
    x = noise(*shape, dtype=TYPES[seed % 2], seed=seed)
    options = {
        "lowpass_filter_width": int(rng.choice([1, 6, 6, 16, 64])),
        "rolloff": float(rng.choice([0.99, 0.85, 1.0])),
        "resampling_method": str(rng.choice(["sinc_interp_hann", "sinc_interp_kaiser"])),
        "beta": [None, 8.5][rng.integers(2)],
    }
    compare(referee, lambda: F.resample(x, old, new, **options))
    made_before = T.Resample(old, new, **options, dtype=None if x.dtype == TYPES[0] else x.dtype)
    compare(referee, lambda: made_before(x))


@pytest.mark.parametrize("seed", range(60))
def test_random_convolutions(referee, seed):
    rng = np.random.default_rng(seed)
    axes = [[(1, 1), (3, 1), (1, 2), (2, 2)][k] for k in rng.integers(4, size=rng.integers(3))]
    shapes = zip(*axes, (10 ** rng.uniform(0, 3.3, 2)).astype(int).tolist(), strict=True)
    x, y = (noise(*shape, dtype=TYPES[seed % 2], seed=seed + k) for k, shape in enumerate(shapes))
    mode = ["full", "same", "valid"][seed % 3]
    direct = F.convolve(x, y, mode)
    for function in T.Convolve(mode), lambda x, y: F.convolve(x, y, mode):
        compare(referee, functools.partial(function, x, y))
    for function in T.FFTConvolve(mode), lambda x, y: F.fftconvolve(x, y, mode):
        # PyTorch's own FFT is up to 65 epsilons from the sum, so ours is held to the sum too.
        assert_same(compare(referee, functools.partial(function, x, y), epsilons=200), direct)


def test_what_is_built_on_resampling(referee):
    x, lengths = noise(2, 4000), torch.tensor([4000, 3000])
    compare(referee, lambda: F.speed(x, 16_000, 1.1, lengths))
    compare(referee, functools.partial(T.Speed(16_000, 0.9), x, lengths))
    compare(referee, functools.partial(T.SpeedPerturbation(16_000, [1.05]), x))
    compare(referee, lambda: F.pitch_shift(x, 800, 2))
    with torch.no_grad():
        compare(referee, functools.partial(T.PitchShift(800, 2), x))


def test_the_length_is_rounded_as_torchaudio_rounds_it(referee):
    length = 1_000_208  # 362,887.0295 outputs, which float32 holds as a whole number
    length += next(k for k in range(441) if (length + k) * 160 % 441 == 1)
    x = noise(length)
    assert len(compare(referee, lambda: F.resample(x, 441, 160))) == length * 160 // 441


def test_an_awkward_ratio_takes_little_memory(referee):
    x = noise(3000)
    compare(referee, lambda: F.resample(x, 1600, 1511))
    time = torch.arange(16_000, dtype=torch.float64) / 16_000
    tracemalloc.start()
    with patch(), referee.taken():
        y = F.resample(torch.sin(600 * time), 16_000, 15_101)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25e6
    expected = torch.sin(600 * torch.arange(15_101, dtype=torch.float64) / 15_101)
    assert (y - expected)[20:-20].abs().max() < 2e-3


def test_the_direct_sum_keeps_zeros_unless_approximate(referee):
    x, y = torch.eye(1, 50_000), noise(1, 4000)
    with patch(), referee.taken():
        assert not F.convolve(x, y)[0, 4000:].any()
    with patch(approximate=True), referee.taken():
        assert 0 < F.convolve(x, y)[0, 4000:].abs().max() < 1e-5


CALLS = {
    "resample": lambda x: F.resample(x, 3, 2),
    "Resample": lambda x: T.Resample(3, 2)(x),
    "speed": lambda x: F.speed(x, 100, 1.5)[0],
    "fftconvolve": lambda x: F.fftconvolve(x, x[..., :9]),
    "convolve": lambda x: F.convolve(x, x[..., :9]),
}


class Subclass(torch.Tensor):
    pass


def spoilt(x):
    x[0, 50] = torch.nan
    return x


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda x: x.T.contiguous().T, ""),
        (lambda x: x[:, ::2], ""),
        (lambda x: x[:1].expand(3, -1), ""),
        (lambda x: x.requires_grad_(), _reasons.GRADIENT),
        (lambda x: x.to("meta"), _reasons.DEVICE),
        (lambda x: x.bfloat16(), _reasons.RESULT_TYPE),
        (lambda x: x.int(), _reasons.RESULT_TYPE),
        (lambda x: x.cfloat(), _reasons.RESULT_TYPE),
        (lambda x: x.cfloat().mul(1j).conj().imag, _reasons.FOREIGN),
        (lambda x: x[:, :0], _reasons.NO_FILTERING),
        (spoilt, _reasons.NOT_FINITE),
        (lambda x: x.as_subclass(Subclass), None),
        (lambda x: x.double(), None),
        (lambda x: x.view(2, 2, 100).transpose(0, 1), None),
        (lambda x: x.numpy(), None),
    ],
)
def test_unusual_tensors_get_torchaudios_answer(referee, name, change, reason):
    compare(referee, lambda: CALLS[name](change(noise(2, 200))), reason)


@pytest.mark.parametrize(
    "call",
    [
        lambda x: F.resample(x, 0, 2),
        lambda x: F.resample(x, 2.5, 2),
        lambda x: F.resample(x, 3.0, 2.0),
        lambda x: F.resample(x, 3, 2, 0),
        lambda x: F.resample(x, 3, 2, 2.5),
        lambda x: F.resample(x, 3, 2, rolloff=0),
        lambda x: F.resample(x, 3, 2, rolloff=1.7),
        lambda x: F.resample(x, 3, 2, resampling_method="kaiser_window"),
        lambda x: F.resample(x, 3, 2, resampling_method="sinc_interp_kaiser", beta=0),
        lambda x: F.resample(x, 3, 2, resampling_method="nonesuch"),
        lambda x: F.resample(x, 3, 2, nonesuch=1),
        lambda x: F.resample(x, 3, 3) is x,
        lambda x: F.fftconvolve(x, x[0]),
        lambda x: F.fftconvolve(x, x, "middle"),
        lambda x: F.fftconvolve(x, x.repeat(2, 1)),
        lambda x: F.convolve(x, x.double()),
    ],
)
def test_unusual_arguments_get_torchaudios_answer(referee, call):
    compare(referee, lambda: call(noise(2, 200)), None)


def test_a_changed_kernel_is_followed(referee):
    transform, x = T.Resample(441, 160), noise(2000)
    compare(referee, lambda: transform(x))
    transform.kernel.data *= 2
    compare(referee, lambda: transform(x))
    transform.kernel[0, 0, -1] = 0.5
    compare(referee, lambda: transform(x), _reasons.DENSE_KERNEL)


def forward_gradient(function, x):
    forward_ad = torch.autograd.forward_ad
    with forward_ad.dual_level():
        return forward_ad.unpack_dual(function(forward_ad.make_dual(x, x.flip(-1)))).tangent


def autocast(function, x):
    with torch.autocast("cpu"):
        return function(x)


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    "use",
    [
        lambda function, x: torch.autograd.grad(function(x.requires_grad_()).square().sum(), x),
        forward_gradient,
        autocast,
        lambda function, x: torch.vmap(function)(x),
        lambda function, x: torch.jit.trace(function, x, check_trace=False)(2 * x),
        lambda function, x: torch.fx.experimental.proxy_tensor.make_fx(function)(x)(2 * x),
    ],
    ids=["backward", "forward", "autocast", "vmap", "jit.trace", "make_fx"],
)
def test_gradients_and_tracing_keep_working(referee, name, use):
    pytest.importorskip("torch.fx.experimental.proxy_tensor")
    first, _ = outcome(lambda: use(CALLS[name], noise(2, 200)))  # Some warn only the first time.
    # Old releases cannot trace their own `convolve`.
    assert not isinstance(first, str) or "expected padding" in first
    compare(referee, lambda: use(CALLS[name], noise(2, 200)), None)
    assert referee.tally.calls and all(call.reason for call in referee.tally.calls)


@pytest.mark.parametrize("mode", [torch.no_grad, torch.inference_mode])
def test_a_tensor_needs_no_gradient_where_none_is_recorded(referee, mode):
    x = noise(2, 200).requires_grad_()
    with mode():
        for call in CALLS.values():
            compare(referee, functools.partial(call, x))


def test_tensors_can_still_be_resized(referee):
    x = noise(2, 200)
    for call in CALLS.values():
        assert compare(referee, functools.partial(call, x)).resize_(5000).numel() == 5000
    assert x.resize_(5000).numel() == 5000


def test_torchscript_and_compile_in_a_fresh_program(run_python, tmp_path):
    """They keep what they have compiled, so the patch has to come first."""
    (tmp_path / "program.py").write_text("""
import io, warnings
warnings.simplefilter("ignore")
from firlane.compat import patch
patch()
import torch, torchaudio.functional as F, torchaudio.transforms as T

def chain(x):
    return F.convolve(F.fftconvolve(F.speed(x, 100, 1.5)[0], x), F.resample(x, 2, 3))

x = torch.rand(2, 60)
cases = [(chain, (x,)), (T.Resample(3, 2), (x,)), (T.Convolve(), (x, x))]
cases.append((F.resample, (x, 3, 2, 6, 0.99, "sinc_interp_hann", None)))
for function, arguments in cases:
    saved = io.BytesIO()
    torch.jit.save(torch.jit.script(function), saved)
    loaded = torch.jit.load(io.BytesIO(saved.getvalue()))
    torch.testing.assert_close(loaded(*arguments), function(*arguments))
transform = T.FFTConvolve()
compiled = torch.compile(lambda x: transform(x, x), backend="eager", fullgraph=True)
torch.testing.assert_close(compiled(x), transform(x, x))
for function in chain, T.Resample(3, 2):
    torch.testing.assert_close(torch.compile(function, backend="eager")(x), function(x))
assert "stand-in" in repr(F.resample)
""")
    run_python("import program")


def test_functions_and_transforms_pickle():
    original, transform, x = F.resample, T.Resample(3, 2), noise(50)
    with patch():
        assert F.resample is F.functional.resample is pickle.loads(pickle.dumps(F.resample))
        pickled = pickle.dumps([original, transform])
        assert pickle.loads(pickled)[0] is original
    assert pickle.loads(pickled)[0] is original
    assert original.__module__ == F.functional.__name__
    assert_same(pickle.loads(pickled)[1](x), transform(x))


@pytest.mark.parametrize(
    ("module", "name", "call"),
    [
        (F, "resample", "resample"),
        (T._transforms, "_apply_sinc_resample_kernel", "Resample"),
        (F, "fftconvolve", "fftconvolve"),
        (F, "convolve", "convolve"),
    ],
)
def test_it_stands_aside_when_torchaudio_has_changed(referee, monkeypatch, module, name, call):
    function = getattr(module, name)
    changed = functools.wraps(function)(lambda *args, **kwargs: function(*args, **kwargs) * 1.001)
    monkeypatch.setattr(module, name, changed)
    compare(referee, lambda: CALLS[call](noise(2, 200)), _reasons.CHANGED)
