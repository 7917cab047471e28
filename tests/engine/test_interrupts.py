"""What every function that has `workers` must do: survive Ctrl-C, and explain itself."""

import inspect
import subprocess
import sys

import firlane as fl
from firlane._engine.explanation import EXPLAINERS

# Each takes `x`, which is 4 by 1,000,000, and `taps`.
THREADED_CALLS = {
    "convolve": [
        "fl.convolve(x, taps, workers=2)",
        "fl.convolve(x.reshape(-1, 500), taps[:99], method='direct', workers=2)",
        "fl.convolve(x.reshape(-1, 64), taps[:99], axis=0, method='direct', workers=2)",
    ],
    "convolve_matrix": ["fl.convolve_matrix(x, np.broadcast_to(taps, (2, 4, 500)), workers=2)"],
    "convolve_nd": ["fl.convolve_nd(x.reshape(2000, -1), taps.reshape(20, 25), workers=2)"],
    "convolve_separable": [
        "fl.convolve_separable(x.reshape(2000, -1), [taps[:31]] * 2, workers=2)"
    ],
    "correlate": ["fl.correlate(x, x[::-1], lags=300, workers=2)"],
    "resample": [
        "fl.resample(x, 160, 147, workers=2)",
        "fl.resample(x, 3, 2, taps, workers=2)",
    ],
    "zero_phase": ["fl.zero_phase(x, taps, workers=2)"],
}

# Ctrl-C comes as a worker starts, and again while the call waits for it. So the call ends, and its
# arrays lose their last names, with the worker still in them.
PROGRAM = """
import sys, threading, time, weakref
import numpy as np, firlane as fl
from firlane._engine import threads

start, run_on_threads, sleep = threading.Thread.start, threads.run_on_threads, time.sleep

def interrupt(*_):
    raise KeyboardInterrupt

def start_and_interrupt(thread):
    start(thread)
    sleep(0.002)
    interrupt()

def watched(job, workers):
    jobs.append(job)
    run_on_threads(job, workers)

threading.Thread.start, threads.run_on_threads, time.sleep = start_and_interrupt, watched, interrupt
for call in sys.argv[1:]:
    jobs, x, taps = [], np.ones((4, 1_000_000)), np.ones(500)
    signal = weakref.ref(x)
    try:
        eval("lambda: " + call)()
    except KeyboardInterrupt:
        pass
    else:
        sys.exit(f"{call} started no worker")
    del x
    if signal() is None:
        sys.exit(f"{call} does not own its signal")
    jobs.clear()
    for thread in set(threading.enumerate()) - {threading.main_thread()}:
        thread.join()
"""


def threaded_functions():
    public = [getattr(module, name) for module in (fl, fl.spectral) for name in module.__all__]
    functions = filter(inspect.isfunction, public)
    found = [each for each in functions if "workers" in inspect.signature(each).parameters]
    assert fl.convolve in found
    return found


def test_every_threaded_call_owns_its_arrays_and_survives_an_interrupt():
    names = [function.__name__ for function in threaded_functions()]
    assert set(names) <= THREADED_CALLS.keys(), "add the new function to THREADED_CALLS"
    calls = [call for name in names for call in THREADED_CALLS[name]]
    done = subprocess.run([sys.executable, "-c", PROGRAM, *calls], capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr.decode()


def test_every_threaded_call_can_be_explained():
    assert set(threaded_functions()) <= EXPLAINERS.keys()
