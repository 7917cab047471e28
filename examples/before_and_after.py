"""Compare a clip's spectrum before and after taking out its rumble and hiss.

python before_and_after.py [CLIP]    reads CLIP with soundfile, or makes up a noisy chord
"""

import sys

import numpy as np

import firlane as fl

if len(sys.argv) > 1:
    import soundfile

    clip, fs = soundfile.read(sys.argv[1])
else:
    fs = 44100
    t = np.arange(4 * fs) / fs
    chord = sum(
        0.1 / k**2 * np.sin(2 * np.pi * k * pitch * t) for pitch in (262, 392) for k in range(1, 6)
    )
    hum = 0.2 * np.sin(2 * np.pi * 50 * t)
    clip = chord + hum + np.random.default_rng(0).normal(scale=0.01, size=len(t))

taps = fl.design.bandpass(150, 3000, fs=fs, transition=100, attenuation=60)
cleaned = fl.convolve(clip, taps, "same", axis=0)  # soundfile puts time first
print(f"power removed: {100 * (1 - np.sum(cleaned**2) / np.sum(clip**2)):.0f} %")

ax = fl.plot.spectra(clip, cleaned, fs=fs, axis=0, log=True)
ax.figure.savefig("before_and_after.png")
print("wrote before_and_after.png")
