"""Intel IPP, zita-convolver and pedalboard. A test that asks for a missing one is skipped."""

import ctypes
import functools
import os
import subprocess
import tempfile
import weakref
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

from firlane.profile._timing import Contender

_IPP_TYPES = {"float32": (13, "32f"), "float64": (19, "64f"), "complex64": (14, "32fc")}
_IPP_AVX2_FEATURES = 0xDFDF
_IPP_ALGORITHMS = {"direct": 1, "fft": 2}


class _IppVersion(ctypes.Structure):
    _fields_ = (
        ("numbers", ctypes.c_int * 4),
        ("cpu", ctypes.c_char * 4),
        ("name", ctypes.c_char_p),
    )


@functools.cache
def _load_ipp():
    try:
        files = [Path(file.locate()).resolve() for file in metadata.files("ipp")]
    except metadata.PackageNotFoundError:
        return None
    (core,) = (file for file in files if file.name.startswith("libippcore.so"))
    dispatcher = ctypes.CDLL(str(core), ctypes.RTLD_GLOBAL)
    # libipps looks beside itself for libipps<cpu>.so.12.1, but the package's files end in .so.12.
    with tempfile.TemporaryDirectory() as folder:
        for file in files:
            if file.name.startswith("libipps"):
                Path(folder, file.name).symlink_to(file)
                Path(folder, file.name + ".1").symlink_to(file)
        library = ctypes.CDLL(str(Path(folder, core.name.replace("ippcore", "ipps"))))
        # Loading the library chooses this CPU's code, so any other choice must come after it.
        held = os.environ.get("FIRLANE_ISA") == "avx2"  # which then holds both contenders to AVX2
        if held:
            dispatcher.ippSetCpuFeatures(ctypes.c_uint64(_IPP_AVX2_FEATURES))
        library.ippsGetLibVersion.restype = ctypes.POINTER(_IppVersion)
        name = library.ippsGetLibVersion().contents.name.decode()
    if held and "(l9)" not in name:
        raise RuntimeError(f"IPP was not held to AVX2: it runs {name}")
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


@functools.cache
def _load_zita():
    source = Path(__file__).with_name("zita.cpp")
    with tempfile.TemporaryDirectory() as folder:
        built = Path(folder, "zita.so")
        command = ["c++", "-O2", "-shared", "-fPIC", source, "-o", built, "-lzita-convolver"]
        try:
            subprocess.run(command, check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            return None
        library = ctypes.CDLL(str(built))
    library.zita_new.restype = ctypes.c_void_p
    return library


def zita(taps, block, out):
    """A call that filters `block` into `out` by zita-convolver. All are planar float32.

    It works on several threads, so time it by the process's CPU time.
    """
    library = _load_zita()
    if library is None:
        pytest.skip("zita-convolver is not installed (Debian's libzita-convolver-dev)")
    outputs, inputs, count = taps.shape
    handle = ctypes.c_void_p(library.zita_new(_pointer(taps), *taps.shape, block.shape[1]))
    if not handle:
        pytest.skip(f"zita-convolver refuses {count} taps in blocks of {block.shape[1]}")
    arrays = _pointer(block), _pointer(out)
    call = functools.partial(library.zita_process, handle, *arrays, outputs, inputs, block.shape[1])
    weakref.finalize(call, library.zita_free, handle)
    return call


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
