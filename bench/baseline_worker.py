"""The process in which one version of firlane is timed, for test_baseline.py.

    python baseline_worker.py FOLDER

It imports the firlane in FOLDER, and answers pickled (function, arguments) requests on standard
input. The jobs use public names only, and the clock is kept here, so that every version is timed by
the same code.
"""

import gc
import importlib
import math
import pickle
import sys
import traceback
from functools import partial
from itertools import repeat
from pathlib import Path
from time import perf_counter

import numpy as np

BATCH_SECONDS = 3e-4
PAGE = 4096


def placed(shape, dtype, offset):
    """An array that starts `offset` bytes into a page. Speed depends on that, so both versions
    must have the same, and a signal and its output must not."""
    size = math.prod(np.atleast_1d(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 2 * PAGE, np.uint8)
    start = -memory.ctypes.data % PAGE + offset
    return memory[start : start + size].view(dtype).reshape(shape)


def noise(shape, dtype="float32", seed=0):
    values = placed(shape, dtype, 64)
    random = np.random.default_rng(seed)
    if values.dtype.kind == "i":
        values[...] = random.integers(-10_000, 10_000, values.shape, dtype)
    else:
        parts = values.reshape(-1).view(values.real.dtype)
        random.random(out=parts, dtype=parts.dtype)
        parts -= 0.5
    return values


def output(shape, dtype="float32"):
    return placed(shape, dtype, PAGE // 2)


# The jobs. Each returns a call without arguments, and the period of its cost, in calls.


def primed(call, taps, block):
    for _ in range(taps // block + 1):  # until every tap is in play
        call()
    return call, max(min(1 << max(taps.bit_length() - 3, 0), 1 << 16) // block, 1)


def stream(shape, taps, dtype="float32", axis=-1, method="auto", in_place=False):
    x = noise(shape, dtype)
    block = x.shape[axis]
    options = {"axis": axis, "method": method, "channels": x.size // block, "dtype": dtype}
    h = nearly_an_impulse(taps, dtype) if in_place else noise(taps, dtype, 1)
    filter = fl.FIRFilter(h, block_size=block, **options)
    return primed(partial(filter.process, x, x if in_place else output(shape, dtype)), taps, block)


def matrix_stream(inputs, outputs, taps, block):
    filter = fl.MatrixFilter(noise((outputs, inputs, taps), seed=1), block_size=block, dtype="f4")
    call = partial(filter.process, noise((inputs, block)), output((outputs, block)))
    return primed(call, taps, block)


def whole(function, shape, taps, dtype="float32", taps_dtype=None, into_out=False, **options):
    """A function of a signal and taps, named from the package down, as "compat.numpy.convolve"."""
    if into_out:
        options["out"] = output(shape, dtype)
    x, h = noise(shape, dtype), noise(taps, taps_dtype or dtype, 1)
    return partial(named(function), x, h, **options), 1


def in_place(shape, taps, axis, mode):
    x = noise(shape)
    h = nearly_an_impulse(taps, "float32", (taps - 1) // 2 if mode == "same" else 0)
    return partial(fl.convolve, x, h, mode, axis=axis, out=x), 1


def nearly_an_impulse(taps, dtype, at=0):
    """Taps under which a signal that is filtered over and over neither fades nor overflows."""
    h = noise(taps, dtype, 1) * (1e-5 / math.sqrt(taps))
    h[at] = 1
    return h


def unary(function, shape, *arguments, dtype="float32", **options):
    return partial(named(function), noise(shape, dtype), *arguments, **options), 1


def resampler(up, down, shape, **options):
    process, x = fl.Resampler(up, down, **options).process, noise(shape)
    # Its outputs come in bursts, so a run of blocks is what is compared and timed.
    return lambda: np.concatenate([process(x) for _ in range(32)], axis=-1), 1


def named(function):
    module, _, name = f"firlane.{function}".rpartition(".")
    return getattr(importlib.import_module(module), name)


class Timer:
    """The job in hand. Its methods are the requests."""

    def prepare(self, job, arguments, options):
        """Set a job up, and give its result's shape and a sample of it."""
        self.call = None  # frees the last job's memory
        gc.collect(0)
        self.call, self.period = globals()[job](*arguments, **options)
        self.count = self.period
        result = np.asarray(self.call())
        return result.shape, result.reshape(-1)[:: result.size // 2003 + 1].copy()

    def take_turn(self, seconds):
        """The best time per call in about `seconds` of batches."""
        call, best, end = self.call, math.inf, perf_counter() + seconds
        while best == math.inf or perf_counter() < end:
            calls, start = repeat(None, self.count), perf_counter()
            for _ in calls:
                call()
            elapsed = perf_counter() - start
            if elapsed >= BATCH_SECONDS / 2:
                best = min(best, elapsed / self.count)
            else:
                growth = BATCH_SECONDS / max(elapsed, BATCH_SECONDS / 100)
                self.count = self.period * math.ceil(self.count * growth / self.period)
        return best

    def folders(self):
        """Where the loaded modules of firlane came from."""
        modules = [m for name, m in sys.modules.items() if name.partition(".")[0] == "firlane"]
        return {
            Path(m.__file__).parents[m.__name__.count(".") + hasattr(m, "__path__")]
            for m in modules
        }


def serve():
    requests, replies, timer = sys.stdin.buffer, sys.stdout.buffer, Timer()
    sys.stdout = sys.stderr
    gc.disable()
    while requests.peek(1):
        name, arguments = pickle.load(requests)
        try:
            reply = getattr(timer, name)(*arguments), None
        except Exception:
            reply = None, traceback.format_exc()
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    sys.path.insert(0, sys.argv[1])
    import firlane as fl

    serve()
