"""Intel IPP and pedalboard as checked contenders. A test that asks for a missing one is skipped."""

import ctypes
import functools
import tempfile
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

from firlane.profile._timing import Contender

_IPP_TYPES = {"float32": (13, "32f"), "float64": (19, "64f")}
_IPP_ALGORITHMS = {"direct": 1, "fft": 2}


@functools.cache
def _load_ipp():
    try:
        files = [Path(file.locate()).resolve() for file in metadata.files("ipp")]
    except metadata.PackageNotFoundError:
        return None
    (core,) = (file for file in files if file.name.startswith("libippcore.so"))
    ctypes.CDLL(str(core), ctypes.RTLD_GLOBAL).ippInit()
    # libipps looks beside itself for libipps<cpu>.so.12.1, but the package's files end in .so.12.
    with tempfile.TemporaryDirectory() as folder:
        for file in files:
            if file.name.startswith("libipps"):
                Path(folder, file.name).symlink_to(file)
                Path(folder, file.name + ".1").symlink_to(file)
        library = ctypes.CDLL(str(Path(folder, core.name.replace("ippcore", "ipps"))))
        library.ippsGetLibVersion()  # Any call makes it load this CPU's code.
    return library


def _aligned_bytes(size):
    raw = np.zeros(size + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:size]


def _pointer(array):
    return array.ctypes.data_as(ctypes.c_void_p)  # It keeps the array alive.


def _succeed(status):
    if status != 0:
        raise RuntimeError(f"IPP returned status {status}")


def ipp(work, algorithm):
    """IPP's single-rate FIR by its "direct" or "fft" algorithm, for a one-channel Workload."""
    library = _load_ipp()
    if library is None:
        pytest.skip("Intel IPP is not installed (pip install ipp)")
    type_code, suffix = _IPP_TYPES[work.dtype.name]
    count = len(work.taps)
    sizes = ctypes.c_int(), ctypes.c_int()
    _succeed(library.ippsFIRSRGetSize(count, type_code, *map(ctypes.byref, sizes)))
    spec, scratch = (_pointer(_aligned_bytes(size.value)) for size in sizes)
    initialise = library[f"ippsFIRSRInit_{suffix}"]
    _succeed(initialise(_pointer(work.taps), count, _IPP_ALGORITHMS[algorithm], spec))
    run = library[f"ippsFIRSR_{suffix}"]
    delay_lines = [_pointer(_aligned_bytes(work.taps.nbytes)) for _ in range(2)]

    def process(block, out):
        _succeed(run(_pointer(block), _pointer(out), len(block), spec, *delay_lines, scratch))
        delay_lines.reverse()
        return out

    work.checked(f"IPP {algorithm}", process)
    arrays = _pointer(work.block), _pointer(work.out)
    return Contender(functools.partial(run, *arrays, work.block_size, spec, *delay_lines, scratch))


def pedalboard(work, fs=48_000):
    """pedalboard's zero-latency Convolution, for a one-channel float32 Workload."""
    module = pytest.importorskip("pedalboard", reason="pedalboard is not installed")
    plugin = module.Convolution(work.taps[None], sample_rate=fs)
    size = work.block_size
    run = functools.partial(plugin.process, sample_rate=fs, buffer_size=size, reset=False)
    # It rescales the taps: find its gain from the start of the impulse response.
    impulse = np.zeros(size, np.float32)
    impulse[0] = 1
    head = work.taps[:size]
    gain = run(impulse)[: len(head)] @ head / (head @ head)
    plugin.reset()
    work.checked("pedalboard", lambda block, _out: run(block) / gain)
    return Contender(functools.partial(plugin.process, work.block, fs, size, False))
