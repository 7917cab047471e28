"""Keep 1 to 4 kHz, like a pocket radio: with a frame mask, and with taps made from its gains."""

import matplotlib.pyplot as plt
import numpy as np

import firlane as fl

fs = 44100
t = np.arange(fs) / fs
bass, voice, treble = (0.3 * np.sin(2 * np.pi * pitch * t) for pitch in (220, 1760, 7040))
music = bass + voice + treble

mask = fl.spectral.band_mask(fs=fs, low=1000, high=4000)
taps = fl.design.from_response(np.linspace(0, fs / 2, len(mask)), mask, fs=fs, numtaps=2047)
radios = {
    "mask, no overlap": fl.spectral.mask_filter(music, mask, overlap=0),
    "mask, overlap 512": fl.spectral.mask_filter(music, mask, overlap=512),
    "taps": fl.convolve(music, taps, "same"),
}

figure, (top, bottom) = plt.subplots(2, figsize=(7, 5.5), layout="constrained")
shown = slice(8000, 16000)
for name, radio in radios.items():
    error = np.abs(radio - voice)[shown]  # only the voice should be left
    print(f"{name}: {20 * np.log10(error.max()):.0f} dB")
    fl.plot.spectra(radio, fs=fs, log=True, labels=name, ax=top)
    bottom.plot(1000 * t[shown][::50], 20 * np.log10(error.reshape(-1, 50).max(axis=1)))
top.set(xlim=(100, fs / 2), ylim=(-140, 0))
bottom.set(xlabel="Time (ms)", ylabel="Peak error (dBFS)")
bottom.grid(alpha=0.3)
figure.savefig("pocket_radio.png")
print("wrote pocket_radio.png")
