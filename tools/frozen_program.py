"""What `check_install.py` freezes with PyInstaller. Of the optional libraries that are installed
there, it needs soundfile, and SciPy must stay out."""

import importlib.util
import pickle
import sys
import tempfile

import numpy as np
import smoke_test

import firlane as fl

assert sys.frozen and importlib.util.find_spec("scipy") is None
smoke_test.main([])
for name in fl.__all__:
    getattr(fl, name)

x, taps = np.random.default_rng(0).standard_normal(200_000), fl.design.gaussian(5)
expected = np.convolve(x, taps)
assert np.allclose(fl.convolve(x, taps, workers=2), expected)
assert np.allclose(pickle.loads(pickle.dumps(fl.FIRFilter(taps))).process(x), expected[: len(x)])
assert len(fl.resample(x, 1, 2, quality="high")) == len(x) // 2
assert np.isnan(fl.convolve([1, np.nan], [1, np.nan])).tolist() == [False, True, True]
with tempfile.TemporaryDirectory() as folder:
    fl.save_taps(f"{folder}/taps.wav", taps, fs=48_000)
    assert np.allclose(fl.load_taps(f"{folder}/taps.wav").taps, taps)
with fl.compat.patch():
    assert np.allclose(np.convolve(x, taps), expected)
assert type(importlib.import_module("firlane._c_api").TABLE).__name__ == "PyCapsule"
print("frozen: correct")
