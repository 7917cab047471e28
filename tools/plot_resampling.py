"""Draws the two figures of docs/resampling.md, from what `resample` really does to signals."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import signal

import firlane as fl

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
QUALITIES = {"no quality": None, "fast": "fast", "high": "high", "best": "best"}


def draw_responses():
    """Raising the rate of an impulse shows the whole filter, with its images."""
    figure, (whole, edge) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
    impulse, up, size = signal.unit_impulse(1001, "mid"), 8, 1 << 16
    share = 200 * up * np.fft.rfftfreq(size)
    for label, quality in QUALITIES.items():
        response = np.fft.rfft(fl.resample(impulse, up, 1, quality=quality), size) / up
        for ax in whole, edge:
            ax.plot(share, 20 * np.log10(np.abs(response) + 1e-15), label=label, linewidth=1)
    whole.set(xlim=(0, 200), ylim=(-220, 10), ylabel="Gain (dB)", title="The whole response")
    edge.set(xlim=(70, 100), ylim=(-0.05, 0.02), title="The edge of the pass band")
    edge.axhline(-0.01, color="gray", linestyle=":", linewidth=1)
    for ax in whole, edge:
        ax.set_xlabel("Share of the lower Nyquist frequency (%)")
        ax.grid(alpha=0.3)
    whole.legend(loc="lower left")
    figure.savefig(IMAGES / "resampling-responses.png", dpi=100)


def draw_sweeps(source=96_000, target=44_100, seconds=8):
    figure, axes = plt.subplots(1, 4, figsize=(10, 3.2), sharey=True, layout="constrained")
    time = np.arange(seconds * source) / source
    sweep = np.sin(np.pi * source / 2 / seconds * time**2)
    for ax, (label, quality) in zip(axes, QUALITIES.items(), strict=True):
        y = fl.resample(sweep, target, source, quality=quality)
        _, _, levels = signal.spectrogram(
            y, target, ("kaiser", 25), 1024, 0, detrend=False, scaling="spectrum", mode="magnitude"
        )
        picture = ax.imshow(
            20 * np.log10(2 * levels + 1e-15),
            extent=(0, source / 2000, 0, target / 2000),
            origin="lower",
            aspect="auto",
            cmap="magma",
            vmin=-180,
            vmax=0,
        )
        ax.set(title=label, xlabel="Input frequency (kHz)")
    axes[0].set_ylabel("Output frequency (kHz)")
    figure.colorbar(picture, label="Level (dB)")
    figure.savefig(IMAGES / "resampling-sweeps.png", dpi=100)


if __name__ == "__main__":
    draw_responses()
    draw_sweeps()
