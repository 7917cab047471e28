"""The user's own code as contenders."""

import csv
import sys
import time
from functools import partial

import numpy as np
import pytest

import firlane as fl
from firlane.profile import _crossover, _guests, crossover


def make(taps, *, forget=0, in_place=False):
    history = np.zeros(len(taps) - 1, taps.dtype)

    def process(block):
        nonlocal history
        joined = np.concatenate([history, block])
        history = joined[len(block) :].copy()
        history[:forget] = 0
        if in_place:
            block[:] = np.convolve(joined, taps, "valid")
        return block if in_place else np.convolve(joined, taps, "valid")

    return process


def one_wrong_sample(x, taps):
    y = np.convolve(x, taps)
    y[len(y) // 2 + 7] = 0
    return y


@pytest.mark.parametrize(("one_shot", "function"), [(True, np.convolve), (False, make)])
def test_they_appear_everywhere(tmp_path, one_shot, function):
    name = "=$mine$"
    profile = crossover([4, 300], 64, one_shot=one_shot, contenders={name: function}, effort=0.01)
    assert all(cell.seconds[name] > 0 for cell in profile.cells)
    assert f"Against {name}" in str(profile)
    assert name in profile.tables().splitlines()[1]
    assert profile.crossover(64, name, of="numpy-fft").rival == name
    profile.to_json(tmp_path / "p.json")
    assert fl.profile.load(tmp_path / "p.json") == profile
    profile.to_csv(tmp_path / "p.csv")
    *_, row = csv.DictReader((tmp_path / "p.csv").read_text().splitlines())
    assert row["method"] == f"'{name}"  # which a spreadsheet shows as text


@pytest.mark.parametrize(
    ("one_shot", "function", "message"),
    [
        (True, partial(np.convolve, mode="same"), r"gave shape \(2000,\) instead of \(2003,\)"),
        (True, lambda x, taps: np.convolve(x, taps[::-1]), "gave a wrong result"),
        (True, lambda x, taps: np.convolve(x, taps) * np.nan, "gave a wrong result"),
        (True, lambda x, taps: np.convolve(x, taps).astype(int), "gave a wrong result"),
        (True, one_wrong_sample, "gave a wrong result"),
        (True, lambda x, taps: None, "gave None"),
        (
            True,
            lambda x, taps: np.convolve(x, taps) if len(taps) < 9 else 1 / 0,
            "raised Zero.*3,000",
        ),
        (True, lambda x, taps: sys.exit(0), "raised SystemExit"),
        (True, make, r"raised TypeError.*function\(x, taps\)"),
        (False, np.convolve, r"raised TypeError.*make\(taps\)"),
        (False, partial(make, forget=1), "gave a wrong result"),
        (False, lambda taps: make(taps[:2500]), "gave a wrong result.*3,000 taps"),
        (False, lambda taps: lambda block: block[1:], "gave shape"),
    ],
)
def test_one_that_fails_anywhere_is_named_before_any_timing(
    monkeypatch, one_shot, function, message
):
    monkeypatch.setattr(_crossover._Run, "race", lambda *_, **__: pytest.fail("timing began"))
    contenders = {"good": np.convolve if one_shot else make, "bad": function}
    with pytest.raises(ValueError, match=f"the contender bad {message}"):
        crossover([4, 3000], 2000, one_shot=one_shot, contenders=contenders)


def test_one_that_fails_only_later_is_named_too():
    calls = iter(range(4))
    contenders = {"tired": lambda x, taps: [next(calls), np.convolve(x, taps)][1]}
    with pytest.raises(ValueError, match="tired raised StopIteration"):
        crossover(4, 64, one_shot=True, contenders=contenders)


def test_one_that_writes_to_its_arguments_always_gets_fresh_ones():
    firsts = set()

    def spoiling(x, taps):
        firsts.add((x[0], taps[0]))
        y = np.convolve(x, taps)
        x[:] = taps[:] = np.nan
        return y

    crossover(64, 64, one_shot=True, contenders={"spoiling": spoiling}, effort=0.01)
    assert len(firsts) == 1
    crossover(8, 64, contenders={"in place": partial(make, in_place=True)}, effort=0.01)


@pytest.mark.parametrize("result", ["int16", "float32", "float64"])
def test_integers_may_come_back_in_any_type(result):
    def mine(x, taps):
        assert (x.dtype, x.shape) == ("int16", (50, 3))
        return np.apply_along_axis(np.convolve, 0, x, taps).astype(result)

    job = {"dtype": "int16", "channels": 3, "interleaved": True, "one_shot": True, "effort": 0.01}
    assert crossover(8, 50, contenders={"mine": mine}, **job).cells[0].seconds["mine"]
    with pytest.raises(ValueError, match="wrong result"):
        crossover(8, 50, contenders={"mine": lambda x, taps: mine(x, taps) + 3}, **job)


def test_a_hopeless_one_is_spared_the_longer_filters(monkeypatch):
    def slow(x, taps):
        time.sleep(0.02 * (len(taps) > 4))
        return np.convolve(x, taps)

    monkeypatch.setattr(_guests, "_SLOW_SECONDS", 0.015)
    monkeypatch.setattr(_guests, "_FAR_BEHIND", 1)
    profile = crossover([4, 8, 16], 64, one_shot=True, contenders={"slow": slow}, effort=0.01)
    assert [cell.seconds["slow"] is None for cell in profile.cells] == [False, False, True]


@pytest.mark.parametrize(
    ("contenders", "error", "message"),
    [
        ([np.convolve], TypeError, "names and functions"),
        ({"auto": make}, ValueError, "profiler's own"),
        ({"fft": make}, ValueError, "profiler's own"),
        ({"a\nb": make}, ValueError, "printable"),
        ({3: make}, TypeError, "string"),
        ({"mine": 3}, TypeError, "mine must be a function"),
        ({str(n): make for n in range(13)}, ValueError, "over 12"),
    ],
)
def test_bad_arguments(contenders, error, message):
    with pytest.raises(error, match=message):
        crossover(contenders=contenders)
