"""Whole calls, and the types and layouts of every job."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.signal

import firlane as fl
from firlane.profile import _crossover, _one_shot, _settings, crossover
from firlane.profile._numpy_fft import candidate_fft_sizes, numpy_convolve
from firlane.profile._one_shot import SCIPY_CALLS, OneShot
from firlane.profile._samples import Samples, noise
from firlane.profile._streams import METHODS, NUMPY, SCIPY
from firlane.profile._timing import Contender, WrongOutputError

SAMPLE = Path(__file__).parents[1] / "data" / "profile-format-3.json"
FORMATS = [
    Samples("float32"),
    Samples("complex64", interleaved=True),
    Samples("int16"),
    Samples("int16", "int16", interleaved=True),
    Samples("uint8", "uint8"),
    Samples("int64", "float32"),
    Samples("float32", "int32"),
]


def rows(text):
    return [" ".join(line.split()) for line in str(text).splitlines()]


@pytest.mark.parametrize("samples", FORMATS, ids=str)
@pytest.mark.parametrize(("taps", "length", "channels"), [(1, 1, 1), (300, 20, 3), (150, 3000, 2)])
def test_every_whole_call_gives_the_full_convolution_in_the_jobs_form(
    samples, taps, length, channels
):
    work = OneShot(taps, length, samples, channels)
    assert (work.x.dtype, work.x.flags.c_contiguous) == (samples.dtype, True)
    expected = np.apply_along_axis(np.convolve, samples.axis, work.x.astype(complex), work.taps)
    allowed = 1e-5 * abs(expected).max()
    if samples.result.kind in "iu":
        limits = np.iinfo(samples.result)
        expected, allowed = expected.real.clip(limits.min, limits.max), allowed + 0.5
    contenders = work.contenders([*METHODS, NUMPY, *SCIPY_CALLS])
    assert ("partitioned" in contenders) == (min(taps, length) > 100)
    for name, contender in contenders.items():
        result = contender.call()
        assert result.dtype == samples.result, name
        np.testing.assert_allclose(result, expected, rtol=0, atol=allowed, err_msg=name)
        assert not np.shares_memory(result, contender.call())


@pytest.mark.parametrize("samples", FORMATS, ids=str)
@pytest.mark.parametrize(
    "job", [{"channels": 3, "scipy": True}, {"matrix": (2, 3)}, {"resample": (3, 2), "channels": 2}]
)
def test_every_stream_takes_every_type_and_layout(samples, job):
    profile = crossover(200, 32, effort=0.005, **job, **vars(samples))  # It checks each output.
    assert {*profile.cells[0].timed} >= {"auto", NUMPY, *(SCIPY if "scipy" in job else ())}
    assert Samples(profile.dtype, profile.out_dtype, profile.interleaved) == samples
    assert ("interleaved" in str(profile)[:160]) == samples.interleaved


@pytest.mark.parametrize("shape", [(5000,), (700, 300), (3, 600_000)])
def test_the_numpy_path_at_every_size_that_it_may_choose(shape):
    x, taps = noise(shape, "float32"), noise(40, "float32", 1)
    expected = scipy.signal.oaconvolve(x.astype(float), taps[(None,) * (x.ndim - 1)], axes=-1)
    for size in candidate_fft_sizes(40, shape[-1])[:: 1 + 3 * (x.size > 1e6)]:
        out = np.full(expected.shape, np.nan, x.dtype)
        numpy_convolve(x, taps, size, out)
        assert abs(out - expected).max() < 1e-5


def test_a_wrong_call_is_never_timed(monkeypatch):
    def wrong_in_the_last_row(x, taps, size, out):
        numpy_convolve(x, taps, size, out)
        out[-1] *= 1.01

    monkeypatch.setattr(_one_shot, "numpy_convolve", wrong_in_the_last_row)
    with pytest.raises(WrongOutputError, match="numpy-fft"):
        crossover(8, 32, channels=500, one_shot=True)


def test_the_answer_for_scipy_code(monkeypatch):
    def contenders(work, names):
        taps, long = len(work.taps), len(work.x) == 5000
        times = {"direct": taps, "np.convolve": 4 * taps, "fftconvolve": 1200, "auto": 20}
        times |= {"oaconvolve": 400 if long else 1500, "scipy-auto": min(4 * taps, 1200)}
        return {n: Contender(lambda n=n: times.get(n, 50) * 1e-6) for n in names}

    monkeypatch.setattr(OneShot, "contenders", contenders)
    monkeypatch.setattr(_crossover._Run, "revisit", lambda _: None)
    monkeypatch.setattr(
        _crossover, "alternate", lambda calls, **_: {n: [c.call()] * 2 for n, c in calls.items()}
    )
    profile = crossover([10, 200, 1000], [100, 5000], one_shot=True, scipy=True)
    short, long = (profile.crossover(n, "scipy-fft", of="np.convolve") for n in profile.blocks)
    assert (short.taps, long.taps) == pytest.approx((300, 100), rel=0.04)
    assert long.high - long.low < 5
    lines = rows(profile)
    assert lines[0] == "For one-shot calls of convolve on whole arrays: float32, 1 channel"
    for found, rest in (
        (short, "fftconvolve up to 1.00x 2.00x to 60.0x"),
        (long, "oaconvolve up to 3.00x 2.00x to 20.0x"),
    ):
        assert f"{found.block:,} {found.taps} ({found.low} to {found.high}) {rest}" in lines
    assert "none up to 20 stay" in " ".join(
        rows(crossover([10, 20], 100, one_shot=True, scipy=True))
    )


def test_the_defaults_shrink_for_a_batch(monkeypatch):
    monkeypatch.setattr(_settings, "usable_memory", lambda: 1 << 30)
    monkeypatch.setattr(_crossover._Run, "steps", lambda run: grids.append(run.settings) or [])
    grids = []
    for channels in (1, 1000, 1_000_000):
        crossover(one_shot=True, channels=channels)
    assert [(g.blocks[-1], g.taps[-1]) for g in grids] == [(10**6, 16384), (1000, 1024), (16, 16)]


def test_the_files_say_which_job_it_was(tmp_path):
    profile = fl.profile.load(SAMPLE)
    assert (profile.one_shot, profile.interleaved, profile.channels) == (True, True, 2)
    assert (profile.dtype, profile.out_dtype, profile.contenders) == ("int16", "int16", ("mine",))
    saved = json.loads(SAMPLE.read_text())
    assert [cell.seconds for cell in profile.cells] == [cell["seconds"] for cell in saved["cells"]]
    assert profile.crossover(20_000, "scipy-fft", of="np.convolve") in profile.crossovers
    assert profile.crossover(20_000) in profile.crossovers
    profile.to_json(tmp_path / "p.json")
    assert json.loads((tmp_path / "p.json").read_text()) == saved
    profile.to_csv(tmp_path / "p.csv")
    *_, row = csv.DictReader((tmp_path / "p.csv").read_text().splitlines())
    job = [row[title] for title in ("method", "job", "layout", "out_dtype")]
    assert job == ["mine", "one-shot", "interleaved", "int16"]


@pytest.mark.parametrize("change", [{"dtype": "int8"}, {"interleaved": True}, {"one_shot": True}])
def test_a_job_that_earlier_releases_would_misread_is_version_3(profile, tmp_path, change):
    replace(profile, **change).to_json(tmp_path / "p.json")
    assert json.loads((tmp_path / "p.json").read_text())["version"] == 3
    assert fl.profile.load(tmp_path / "p.json") == replace(profile, **change)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        (
            {"channels": 10**6, "blocks": 10**7},
            ValueError,
            r"too much memory, about 120,\d+\.\d GB",
        ),
        ({"channels": 2 * 10**6}, ValueError, "1,048,576"),
        ({"fs": 48_000}, ValueError, "real-time"),
        ({"matrix": (2, 2)}, ValueError, "one-shot"),
        ({"dtype": "complex64", "out_dtype": "int16"}, TypeError, "both be real"),
        ({"out_dtype": bool}, TypeError, "out_dtype="),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        crossover(one_shot=True, **options)
