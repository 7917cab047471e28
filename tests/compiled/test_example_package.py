"""examples/extension builds into a wheel of its own, whose C and Cython modules filter rightly."""

import importlib
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from oracle import assert_accurate, defining_sum, noise

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "extension"
BUILD = "import mesonpy; mesonpy.build_wheel('.', {'setup-args': '-Doptimization=0'})"


@pytest.fixture(scope="module")
def example(c_compiler, tmp_path_factory):
    pytest.importorskip("mesonpy")
    pytest.importorskip("Cython")
    folder = shutil.copytree(EXAMPLE, tmp_path_factory.mktemp("example") / "source")
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    variables = os.environ | {"PATH": path}
    subprocess.run([sys.executable, "-c", BUILD], cwd=folder, env=variables, check=True)
    (wheel,) = folder.glob("firlane_example-1.0-*.whl")
    with zipfile.ZipFile(wheel) as archive, pytest.MonkeyPatch.context() as patch:
        archive.extractall(folder.with_name("site"))
        patch.syspath_prepend(folder.with_name("site"))
        return importlib.import_module("firlane_example")


def test_the_c_module(example):
    x, taps = noise(5000), noise(100)
    expected = defining_sum(x, taps, "same")
    example.smooth(x, taps)
    assert_accurate(x, expected)
    with pytest.raises(ValueError, match="taps are empty"):
        example.smooth(x, taps[:0])
    with pytest.raises(TypeError, match="float64"):
        example.smooth(x.astype("f"), taps)


def test_the_cython_module(example):
    x, taps = noise(1000, "f"), noise(500, "f")
    expected = defining_sum(np.tanh(2 * x), taps)
    amplifier = example.Overdrive(taps, 2)
    amplifier.process(x[:300])
    amplifier.process(x[300:])
    assert_accurate(np.concatenate([x, amplifier.loudspeaker.flush()]), expected)
