"""One run of pm-remez, in a process of its own. This file is also that process's program.

When rounding defeats it, pm-remez (as of 0.4.1) can loop for ever in native code, where neither
Ctrl-C nor a timeout reaches it. A process can be ended. It needs no NumPy, so it starts quickly.
"""

import json
import os
import signal
import sys
from collections.abc import Callable
from typing import Any

_STALL_SECONDS = 0.2  # Of CPU time. A healthy exchange asks for a weight every few microseconds.
_TIMEOUT_SECONDS = 15 if sys.platform == "win32" else 300  # Windows has no timer for CPU time.
_FLATNESS = 0.01  # How far the ripples may differ in a design that has converged.
_FAILED = 3


def exchange(module: Any, **problem: Any) -> list[float] | None:
    """The taps from `module.remez(**problem)`, or None if it fails, stalls or does not converge."""
    import subprocess

    if python := _interpreter():
        try:
            done = subprocess.run(
                [python, "-P", "-S", __file__],
                input=json.dumps({"path": [*map(str, sys.path)], "problem": problem}),
                capture_output=True,
                text=True,
                errors="replace",
                timeout=_TIMEOUT_SECONDS,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            if done.returncode == 0:
                return list(json.loads(done.stdout))
            if done.returncode < 0 or done.returncode == _FAILED:
                return None
        except subprocess.TimeoutExpired:
            return None
        except OSError:
            pass
    # No Python could run this file, so the exchange goes unguarded.
    return _solve(module, problem, lambda: None)


def _interpreter() -> str | None:
    """This Python's own program, if it has one.

    That is not `sys.executable`, which is the host wherever Python is embedded or frozen."""
    if getattr(sys, "frozen", False):
        return None
    if sys.platform == "win32":
        name = "python.exe"
    else:
        name = f"bin/python{sys.version_info.major}.{sys.version_info.minor}{sys.abiflags}"
    path = os.path.join(sys.base_exec_prefix, name)
    return path if os.path.isabs(path) and os.path.isfile(path) else None


def _solve(module: Any, problem: dict[str, Any], alive: Callable[[], object]) -> list[float] | None:
    def watched(weight: float) -> Callable[[float], float]:
        return lambda _: (alive(), weight)[1]

    try:
        design = module.remez(**problem | {"weight": [*map(watched, problem["weight"])]})
    except BaseException as error:  # A panic in Rust is no Exception.
        if isinstance(error, KeyboardInterrupt):
            raise
        return None
    return list(design.impulse_response) if design.flatness <= _FLATNESS else None


def _postpone_the_end() -> None:
    """The timer's signal ends the process, as nothing handles it."""
    if sys.platform != "win32":
        signal.setitimer(signal.ITIMER_VIRTUAL, _STALL_SECONDS)


if __name__ == "__main__":
    request = json.load(sys.stdin)
    sys.path[:] = request["path"]
    import pm_remez

    taps = _solve(pm_remez, request["problem"], _postpone_the_end)
    print(json.dumps(taps))
    sys.exit(_FAILED if taps is None else 0)
