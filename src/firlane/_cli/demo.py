"""Low-pass a built-in two-tone signal, and print the attenuation and the speed.

The signal is 1 kHz plus 12 kHz, sampled at 48 kHz. A windowed sinc cuts it at 4 kHz. Both tones
are measured in the output, and the same filtering is timed on NumPy's FFT path.

example:
  firlane demo
"""

import argparse
from typing import Any

import numpy as np
from numpy.typing import NDArray

import firlane as fl
from firlane.design import lowpass
from firlane.profile._numpy_fft import NumpyOverlapAdd, best_fft_size
from firlane.profile._timing import Contender, best_times, check_output

_FS = 48_000
_SECONDS = 10
_TONES = (1_000, 12_000)
_CUTOFF = 4_000
_TAPS = 255


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command has no options."""


def _level_db(signal: NDArray[Any], frequency: int) -> float:
    """A tone's level in the signal's last second, which holds a whole number of its cycles."""
    return float(20 * np.log10(abs(np.fft.rfft(signal[-_FS:].astype(np.float64))[frequency])))


def run(args: argparse.Namespace) -> int:
    time = np.arange(_SECONDS * _FS) / _FS
    signal = (0.5 * np.sin(2 * np.pi * np.outer(_TONES, time)).sum(axis=0)).astype(np.float32)
    taps = lowpass(_CUTOFF, fs=_FS, numtaps=_TAPS).astype(np.float32)

    ours = fl.FIRFilter(taps, block_size=len(signal))
    numpy_path = NumpyOverlapAdd(taps, signal.shape, best_fft_size(taps, signal))
    filtered, reference = ours.process(signal), numpy_path.process(signal, np.empty_like(signal))
    check_output("firlane", filtered, reference, 1e-5)
    difference = np.abs(filtered - reference).max()

    info = fl.info()
    print(f"firlane {info.version}, {info.instruction_set} on {info.cpu}\n")
    print(f"Signal: {_SECONDS} s of two tones at {_FS} Hz, float32")
    print(f"Filter: {_TAPS}-tap windowed sinc (Hamming), low-pass at {_CUTOFF} Hz")
    print(f"Plan:   {ours.plan}\n")
    print("Measured attenuation")
    for tone in _TONES:
        attenuation = round(_level_db(signal, tone) - _level_db(filtered, tone), 1) + 0.0  # No -0.0
        print(
            f"  {tone:5} Hz  {attenuation:5.1f} dB  ({'pass' if tone < _CUTOFF else 'stop'} band)"
        )

    out = np.empty_like(signal)
    contenders = {
        "firlane": Contender(lambda: ours.process(signal, out)),
        "NumPy FFT path": Contender(lambda: numpy_path.process(signal, out)),
    }
    times = best_times(contenders, seconds=0.6)
    print("\nSpeed, on one thread")
    for name, seconds in times.items():
        per_sample, speed = seconds / len(signal) * 1e9, _SECONDS / seconds
        print(f"  {name:14}  {per_sample:6.2f} ns per sample  {speed:8,.0f} x real time")
    gain = times["NumPy FFT path"] / times["firlane"]
    print(f"\nfirlane is {gain:.1f} times as fast. The outputs differ by at most {difference:.0e}.")
    return 0
