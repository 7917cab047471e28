"""Builds probe.c against a header, and calls it through ctypes."""

import ctypes
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from ctypes import c_char_p, c_int, c_ssize_t, c_void_p, py_object
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

HERE = Path(__file__).parent
COMPILER = shlex.split(os.environ.get("CC", "cc"))


class Pointer:
    """An array, an address or None."""

    @staticmethod
    def from_param(value):
        return c_void_p(value.ctypes.data if isinstance(value, np.ndarray) else value)


@pytest.fixture(scope="session")
def c_compiler():
    if sys.platform == "win32" or not shutil.which(COMPILER[0]):
        pytest.skip("needs a Unix C compiler")
    return [*COMPILER, "-Wall", "-Wextra", "-Werror", "-isystem", sysconfig.get_path("include")]


@pytest.fixture(scope="session")
def build_probe(c_compiler, tmp_path_factory):
    def build(include):
        library = tmp_path_factory.mktemp("probe") / "probe.so"
        command = [*c_compiler, "-shared", "-fPIC", "-pthread", f"-I{include}", "-o", library]
        if sys.platform == "darwin":
            command += ["-undefined", "dynamic_lookup"]
        subprocess.run([*command, HERE / "probe.c", HERE / "probe_import.c"], check=True)
        with_gil, without = ctypes.PyDLL(library), ctypes.CDLL(library)
        block = [Pointer, Pointer, Pointer, c_ssize_t]
        window = [c_int, *[Pointer, c_ssize_t] * 3, c_ssize_t]
        probe = SimpleNamespace()
        for name, function, result, arguments in [
            ("load", with_gil.load, c_int, []),
            ("borrow", with_gil.borrow, c_void_p, [py_object]),
            ("process", without.process, c_int, block),
            ("process_elsewhere", with_gil.process_elsewhere, c_int, block),
            ("set_taps", without.set_taps, c_int, [Pointer, Pointer, c_ssize_t]),
            ("reset", without.reset, c_int, [Pointer]),
            ("convolve", without.convolve, c_int, window),
            ("convolve_with_gil", with_gil.convolve, c_int, window),
            ("message", without.message, c_char_p, [c_int]),
        ]:
            function.restype, function.argtypes = result, arguments
            setattr(probe, name, function)
        return probe

    return build
