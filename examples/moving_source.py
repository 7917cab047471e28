"""A sound that circles the head, with a new pair of filters in every block.

The filters are those of a simple head: the far ear hears the sound later, quieter and duller.
Measured head-related impulse responses go in the same way.
"""

import matplotlib.pyplot as plt
import numpy as np
import soundfile

import firlane as fl

fs, block, numtaps, directions = 48000, 128, 128, 360
HEAD_SECONDS = 0.0875 / 343  # the time that sound takes to cross the head's radius


def ear(angle):
    """The taps for a source `angle` radians from the ear's own direction, from 0 to pi."""
    path = 1 - np.cos(angle) if angle < np.pi / 2 else 1 + angle - np.pi / 2  # around a sphere
    freqs = np.fft.rfftfreq(numtaps, 1 / fs)
    corner = 1j * np.pi * freqs * HEAD_SECONDS
    shadow = (1 + (1.05 + 0.95 * np.cos(1.2 * angle)) * corner) / (1 + corner)
    return np.fft.irfft(shadow * np.exp(-2j * np.pi * freqs * (path * HEAD_SECONDS + 32 / fs)))


def ears(azimuth):
    """Taps by ears, left then right, for a source `azimuth` radians right of straight ahead."""
    return np.stack([ear(np.arccos(side * np.sin(azimuth))) for side in (-1, 1)], axis=1)


# One input through two filters is a bank, so both ears share the input's transform.
stream = fl.FIRFilter(ears(0), axis=0, channels=1, dtype=np.float32, block_size=block)
# The slow work is done once, here. A live program would call set_taps from a control thread.
around = [stream.prepare(ears(2 * np.pi * step / directions)) for step in range(directions)]

blocks = 4 * directions  # one turn, in just under four seconds
source = np.random.default_rng(0).uniform(-0.2, 0.2, (blocks, block)).astype(np.float32)
heard = np.empty((blocks, block, 2), np.float32)
for index in range(blocks):
    stream.set_taps(around[index * directions // blocks], fade=block)
    stream.process(source[index], heard[index])
soundfile.write("moving_source.wav", heard.reshape(-1, 2), fs)

level_db = 10 * np.log10(np.mean(heard.reshape(72, -1, 2) ** 2, axis=1))
print(f"right ear over left, at 90 degrees: {level_db[18, 1] - level_db[18, 0]:.1f} dB")
print(f"right ear over left, at 270 degrees: {level_db[54, 1] - level_db[54, 0]:.1f} dB")

figure, axes = plt.subplots(figsize=(7, 3), layout="constrained")
axes.plot(np.arange(2.5, 360, 5), level_db, label=["left ear", "right ear"])
axes.set(xlabel="Direction (degrees to the right)", ylabel="Level (dB)", xticks=range(0, 361, 90))
axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
figure.savefig("moving_source.png")
print("wrote moving_source.wav and moving_source.png")
