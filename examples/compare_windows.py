"""Compare the four classic windows on one low-pass: a deeper stop band costs a wider transition."""

import numpy as np

import firlane as fl

fs, cutoff = 10000, 2000
filters = {
    window: fl.design.lowpass(cutoff, fs=fs, numtaps=201, window=window)
    for window in ("rectangular", "hann", "hamming", "blackman")
}

for window, taps in filters.items():
    stop_band = fl.design.response(taps, fs=fs, points=np.arange(cutoff, fs / 2)).gain_db
    first_null = np.argmax(np.diff(stop_band) > 0)
    print(f"{window}: {stop_band[first_null:].max():.1f} dB")

ax = fl.plot.response(filters, fs=fs, show="gain")
ax.set(xlim=(1800, 2500), ylim=(-110, 8))
ax.figure.savefig("compare_windows.png")
print("wrote compare_windows.png")
