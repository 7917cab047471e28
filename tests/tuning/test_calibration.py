import json
import os
import sys

import pytest

from firlane._tuning import calibration as _calibration

BUILT_IN = {"float32": {"call": 50.0, "product": 0.02}, "float64": {"call": 50.0, "product": 0.04}}
FITTED = {"float32": {"call": 80.0, "product": 0.0}, "float64": {"call": 90.0, "product": 0.5}}


@pytest.fixture
def file(tmp_path, monkeypatch):
    path = tmp_path / "costs.json"
    monkeypatch.setenv("FIRLANE_CALIBRATION", str(path))
    return path


def document(costs=FITTED, cpu="CPU", **changes):
    fields = {"format": "firlane-calibration", "version": 1, "cpus": {cpu: {"avx2": costs}}}
    return json.dumps(fields | changes).encode()


def with_call(value):
    return document({**FITTED, "float32": {"call": value, "product": 0}})


def test_without_a_file_nothing_is_said_or_written(file):
    assert _calibration.load("CPU", "avx2", BUILT_IN) == (BUILT_IN, "built-in")
    assert list(file.parent.iterdir()) == []


def test_the_null_device_turns_calibration_off(monkeypatch):
    monkeypatch.setenv("FIRLANE_CALIBRATION", os.devnull)
    assert _calibration.load("CPU", "avx2", BUILT_IN) == (BUILT_IN, "built-in")


def test_costs_are_keyed_by_cpu_and_instruction_set(file):
    _calibration.save(str(file), "CPU", "avx2", FITTED)
    _calibration.save(str(file), "CPU", "avx512", BUILT_IN)
    _calibration.save(str(file), "another", "avx2", BUILT_IN)
    assert _calibration.load("CPU", "avx2", BUILT_IN) == (FITTED, str(file))
    assert _calibration.load("CPU", "avx512", FITTED) == (BUILT_IN, str(file))
    assert _calibration.load("another", "avx2", FITTED) == (BUILT_IN, str(file))
    costs, source = _calibration.load("CPU", "baseline", BUILT_IN)
    assert costs == BUILT_IN
    assert source == f"built-in ({file} has nothing for baseline)"
    assert list(file.parent.iterdir()) == [file]


UNUSABLE = {
    "empty": (b"", "is damaged"),
    "cut short": (document()[:90], "is damaged"),
    "cut very short": (document()[:15], "is damaged"),
    "zeros": (bytes(500), "is damaged"),
    "no cpus": (document(cpus=[]), "is damaged"),
    "no version": (document(version="1"), "is damaged"),
    "negative": (with_call(-1), "is damaged"),
    "nan": (with_call(float("nan")), "is damaged"),
    "huge": (with_call(10**400), "is damaged"),
    "text": (with_call("1"), "is damaged"),
    "all zero": (with_call(0), "is damaged"),
    "other cpu": (document(cpu="another"), "another CPU"),
    "other terms": (document({"float32": {"gone": 1}}), "another version"),
    "newer": (document(version=2, cpus="changed"), "newer firlane"),
    "binary": (b"\xff\xfe\x00RIFF", "not a firlane calibration"),
    "nested": (b"[" * 100_000, "not a firlane calibration"),
    "a profile": (document(format="firlane-profile"), "not a firlane calibration"),
}


@pytest.mark.parametrize("case", UNUSABLE)
def test_an_unusable_file_gives_one_warning_and_the_built_in_model(file, case):
    content, reason = UNUSABLE[case]
    file.write_bytes(content)
    with pytest.warns(UserWarning, match=reason) as caught:
        results = [_calibration.load("CPU", "avx2", BUILT_IN) for _ in range(3)]
    assert len(caught) == 1
    assert str(file) in str(caught[0].message)
    assert all(costs == BUILT_IN and reason in source for costs, source in results)


@pytest.mark.parametrize("case", UNUSABLE)
def test_saving_mends_our_own_file_and_spares_any_other(file, case):
    content, reason = UNUSABLE[case]
    file.write_bytes(content)
    if reason in ("newer firlane", "not a firlane calibration"):
        with pytest.raises(ValueError, match="left alone"):
            _calibration.save(str(file), "CPU", "avx2", FITTED)
        assert file.read_bytes() == content
    else:
        _calibration.save(str(file), "CPU", "avx2", FITTED)
        assert _calibration.load("CPU", "avx2", BUILT_IN)[0] == FITTED


@pytest.mark.parametrize("case", UNUSABLE)
def test_the_warning_advises_saving_only_where_saving_works(file, case):
    file.write_bytes(UNUSABLE[case][0])
    with pytest.warns(UserWarning, match="built-in model") as caught:
        _calibration.load("CPU", "avx2", BUILT_IN)
    try:
        _calibration.save(str(file), "CPU", "avx2", FITTED)
    except ValueError:
        assert "--save" not in str(caught[0].message)
    else:
        assert "--save" in str(caught[0].message)


def test_terms_newer_than_the_file_get_built_in_costs_at_its_speed(file):
    built_in = {"float32": {"a": 1.0, "b": 2.0, "c": 3.0, "d": 0.0, "new": 10.0}}
    file.write_bytes(document({"float32": {"a": 3, "b": 6, "c": 90, "d": 7, "gone": 5}}))
    expected = {"float32": {"a": 3, "b": 6, "c": 90, "d": 7, "new": 30, "gone": 5}}
    assert _calibration.load("CPU", "avx2", built_in) == (expected, str(file))


@pytest.mark.parametrize("make", ["mkdir", "mkfifo"])
def test_a_folder_or_pipe_is_not_opened(file, make):
    if not hasattr(os, make):
        pytest.skip("no named pipes here")
    getattr(os, make)(file)
    with pytest.warns(UserWarning, match="not a regular file"):
        assert _calibration.load("CPU", "avx2", BUILT_IN)[0] == BUILT_IN


@pytest.mark.skipif(sys.platform != "linux", reason="the XDG layout")
def test_the_default_place_is_the_cache_folder(tmp_path, monkeypatch):
    monkeypatch.delenv("FIRLANE_CALIBRATION", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", "relative/paths/are/invalid")
    assert _calibration.path() == f"{tmp_path}/.cache/firlane/calibration.json"
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    _calibration.save(_calibration.path(), "CPU", "avx2", FITTED)
    saved = f"{tmp_path}/cache/firlane/calibration.json"
    assert _calibration.load("CPU", "avx2", BUILT_IN) == (FITTED, saved)
