"""A brickwall rings through the whole signal and round its ends; a windowed sinc soon stops."""

import matplotlib.pyplot as plt
import numpy as np

import firlane as fl

fs, cutoff = 8000, 500
step = np.repeat([0.0, 1.0], 200)
taps = fl.design.lowpass(cutoff, fs=fs, numtaps=61, window="blackman")
results = {
    "brickwall": fl.spectral.brickwall(step, fs=fs, high=cutoff),
    "windowed sinc, 61 taps": fl.convolve(step, taps, "same"),
}

ms = 1000 * np.arange(len(step)) / fs
figure, axes = plt.subplots(1, 2, sharey=True, figsize=(7, 3.2), layout="constrained")
for ax, (name, filtered) in zip(axes, results.items(), strict=True):
    print(f"{name}: {np.abs(filtered[50:150]).max():.4f} in the silence before the step")
    ax.plot(ms, step, color="0.68")
    ax.plot(ms, filtered)
    ax.set(title=name, xlabel="Time (ms)")
axes[0].set_ylabel("Amplitude")
figure.savefig("brickwall_ringing.png")
print("wrote brickwall_ringing.png")
