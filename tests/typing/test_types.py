"""What a type checker says of a user's program, and that it is true."""

import re
import runpy
import subprocess
import sys
import typing
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import firlane as fl

SAMPLE = Path(__file__).with_name("sample.py")


@pytest.mark.skipif(not (find_spec("mypy") and find_spec("scipy-stubs")), reason="needs both")
def test_mypy_accepts_the_sample_and_sees_the_originals(tmp_path):
    command = [sys.executable, "-m", "mypy", "--strict", "--config-file=", "--no-pretty", SAMPLE]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    revealed = re.findall(r'Revealed type is "(.*)"', done.stdout)
    assert len(revealed) == 12 and all("def " in each for each in revealed)
    assert revealed[::2] == revealed[1::2]


def test_the_results_have_the_types_that_the_sample_asserts(monkeypatch):
    pytest.importorskip("scipy")
    checked = []

    def assert_type(array, expected):
        (scalar,) = typing.get_args(typing.get_args(expected)[-1]) or typing.get_args(expected)
        checked.append(scalar)
        assert scalar is typing.Any or array.dtype == scalar

    monkeypatch.setattr(typing, "assert_type", assert_type)
    runpy.run_path(str(SAMPLE))["results"](*(np.ones(40, code) for code in "fdFDhd"))
    assert len(checked) > 30 and np.complex64 in checked


@pytest.mark.parametrize("name", fl.typing.__all__)
def test_each_literal_lists_the_values_that_are_taken(name):
    def call(value):
        if name == "Quality":
            return fl.resample(np.ones(9), 1, 2, quality=value)
        return fl.convolve(np.ones(9), [1, 1], **{name.lower(): value})

    values = typing.get_args(getattr(fl.typing, name))
    for value in values:
        call(value)
    with pytest.raises(ValueError) as refusal:
        call("other")
    listed = re.findall(r"[\w-]+", str(refusal.value).rpartition(" use ")[2])
    assert set(listed) - {"one", "of", "or"} == set(values)
