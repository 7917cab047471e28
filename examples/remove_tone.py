"""Remove a 3 kHz whistle from a 440 Hz note with a low-pass at 1 kHz."""

import matplotlib.pyplot as plt
import numpy as np

import firlane as fl

fs = 48000
t = np.arange(fs) / fs
note = 0.5 * np.sin(2 * np.pi * 440 * t)
whistle = 0.25 * np.sin(2 * np.pi * 3000 * t)

taps = fl.design.lowpass(1000, fs=fs, transition=400, attenuation=80)
clean = fl.convolve(note + whistle, taps, "same")  # "same" removes the filter's delay

freqs, level_db = fl.spectral.spectrum(clean, fs=fs)
print(f"taps: {len(taps)}")
print(f"note: {level_db[freqs == 440][0]:.1f} dB")
print(f"whistle: {level_db[freqs == 3000][0]:.1f} dB")

figure, (top, bottom) = plt.subplots(2, figsize=(7, 5), layout="constrained")
fl.plot.taps(taps, fs=fs, ax=top)
shown = slice(4800, 5280)
bottom.plot(1000 * t[shown], (note + whistle)[shown], color="0.68", label="note and whistle")
bottom.plot(1000 * t[shown], clean[shown], label="filtered")
bottom.set(xlabel="Time (ms)", ylabel="Amplitude")
bottom.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
figure.savefig("remove_tone.png")
print("wrote remove_tone.png")
