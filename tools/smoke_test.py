"""Run every family of kernels once against NumPy. Needs nothing else, and is quick when emulated.

Arguments, if any, are the instruction sets that firlane must find, the one it must choose last.
"""

import itertools
import sys

import numpy as np

import firlane as fl
from firlane import _runtime

DTYPES = (np.float32, np.float64, np.complex64, np.complex128)
METHODS = ("direct", "overlap-add", "partitioned")


def assert_close(actual, expected):
    error = np.linalg.norm(actual - expected) / np.linalg.norm(expected)
    assert error <= 8 * np.finfo(actual.dtype).eps, error


def check_kernels():
    rng = np.random.default_rng(0)
    for dtype, numtaps in itertools.product(DTYPES, (12, 200)):
        # Small integers make NumPy's answer exact.
        x, taps = rng.integers(-99, 99, (3000, 2)), rng.integers(-99, 99, numtaps)
        if np.dtype(dtype).kind == "c":
            x, taps = x + 1j * x[::-1], taps + 1j * taps[::-1]
        full = np.column_stack([np.convolve(channel, taps) for channel in x.T])
        stuffed = np.kron(x[:, 0], [1, 0, 0])[:-2]
        x, taps = x.astype(dtype), taps.astype(dtype)
        for method in METHODS:
            assert_close(fl.convolve(x, taps, axis=0, method=method), full)
            stream = fl.FIRFilter(taps, axis=0, method=method, block_size=100)
            blocks = [stream.process(block) for block in np.split(x, 30)]
            assert_close(np.concatenate([*blocks, stream.flush()]), full)
        assert_close(fl.resample(x[:, 0], 3, 2, taps, mode="full"), np.convolve(stuffed, taps)[::2])


def main(expected):
    info = fl.info()
    print(info, flush=True)
    if expected and (list(info.available), info.instruction_set) != (expected, expected[-1]):
        sys.exit(f"expected {', '.join(expected)}")
    for name in info.available:
        _runtime.use_instruction_set(name)
        check_kernels()
        print(f"{name}: correct")


if __name__ == "__main__":
    main(sys.argv[1:])
