"""A crossover from stereo to five drivers: two woofers, two tweeters and one subwoofer.

The bands have linear phase and add up to a plain delay, so the loudspeakers together give back the
signal. The matrix transforms each input once, however many drivers it feeds.
"""

import matplotlib.pyplot as plt
import numpy as np

import firlane as fl

fs, block, numtaps = 48000, 256, 4095
delay = np.zeros(numtaps)
delay[numtaps // 2] = 1
below_100 = fl.design.lowpass(100, fs=fs, numtaps=numtaps)
below_2000 = fl.design.lowpass(2000, fs=fs, numtaps=numtaps)
sub, woofer, tweeter = below_100, below_2000 - below_100, delay - below_2000

none = np.zeros(numtaps)  # no path, which costs nothing
drivers = {
    "left woofer": [woofer, none],
    "right woofer": [none, woofer],
    "left tweeter": [tweeter, none],
    "right tweeter": [none, tweeter],
    "subwoofer": [sub, sub],
}
crossover = fl.MatrixFilter([*drivers.values()], axis=0, dtype=np.float32, block_size=block)
print(crossover.plan)

music = np.zeros((400 * block, 2), np.float32)  # noise, on the left alone
music[:, 0] = np.random.default_rng(0).uniform(-0.5, 0.5, len(music))
feeds = np.concatenate([crossover.process(piece) for piece in np.split(music, 400)])

error = feeds.sum(axis=1)[numtaps // 2 :] - music[: -(numtaps // 2), 0]
print(f"largest error in the drivers' sum: {20 * np.log10(np.abs(error).max()):.1f} dB")
print(f"largest sample on the right: {np.abs(feeds[:, [1, 3]]).max():.1f}")

figure, axes = plt.subplots(figsize=(7, 3), layout="constrained")
freqs = np.fft.rfftfreq(1 << 16, 1 / fs)
for label, taps in {"subwoofer": sub, "woofer": woofer, "tweeter": tweeter}.items():
    axes.semilogx(freqs, 20 * np.log10(np.abs(np.fft.rfft(taps, 1 << 16)) + 1e-9), label=label)
axes.set(xlabel="Frequency (Hz)", ylabel="Gain (dB)", xlim=(20, 20000), ylim=(-80, 5))
axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
figure.savefig("loudspeaker_crossover.png")
print("wrote loudspeaker_crossover.png")
