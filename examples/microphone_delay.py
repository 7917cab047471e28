"""Find the delay between two microphones, and from it the direction of a sound."""

import matplotlib.pyplot as plt
import numpy as np

import firlane as fl

fs, spacing, speed_of_sound = 48000, 0.5, 343  # Hz, metres, metres a second
rng = np.random.default_rng(0)

# Ten seconds of rumble arrive from 25 degrees to the left. Each microphone adds as much hiss.
sound = fl.convolve(rng.standard_normal(10 * fs), fl.design.bandpass(300, 4000, fs=fs), "same")
true_delay = spacing * np.sin(np.radians(25)) / speed_of_sound * fs
later = fl.convolve(sound, fl.design.fractional_delay(true_delay, numtaps=201), "same")
left, right = (each + sound.std() * rng.standard_normal(len(each)) for each in (sound, later))

# No delay can be longer than sound takes from one microphone to the other.
reach = int(spacing / speed_of_sound * fs) + 2
lags = np.arange(-reach, reach + 1)
sums = fl.correlate(right, left, lags=reach)

# A parabola through the peak and its neighbours gives the fraction of a sample.
peak = sums.argmax()
before, top, after = sums[peak - 1 : peak + 2]
delay = lags[peak] + (before - after) / (before - 2 * top + after) / 2
print(f"true delay: {true_delay:.2f} samples")
print(f"delay found: {delay:.2f} samples")
print(f"direction: {np.degrees(np.arcsin(delay / fs * speed_of_sound / spacing)):.1f} degrees")

figure, axes = plt.subplots(figsize=(7, 3), layout="constrained")
axes.plot(lags, sums / np.sqrt(np.sum(left**2) * np.sum(right**2)), ".-", label="correlation")
axes.axvline(true_delay, color="0.5", linestyle="--", label="true delay")
axes.set(xlabel="Lag of the right microphone (samples)", ylabel="Correlation coefficient")
axes.legend(frameon=False)
figure.savefig("microphone_delay.png")
print("wrote microphone_delay.png")
