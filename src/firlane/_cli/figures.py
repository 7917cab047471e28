"""The commands' pictures, and the running spectrum that lets a file of any length be drawn."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import firlane as fl
from firlane._io.audio.encoding import Samples
from firlane._support.atomic import replacing
from firlane._support.extras import require

_FFT_SIZE = 8192
_BATCH_FRAMES = 16 * _FFT_SIZE
_SHORTEST_FFT = 16
_IMAGE_TYPES = ("png", "svg", "pdf", "jpg", "jpeg", "eps")


class SpectrumMeter:
    """Averages power over time and channels, in constant memory."""

    def __init__(self, rate: int, full_scale: float) -> None:
        self.rate = rate
        self._full_scale = full_scale
        self._blocks: list[Samples] = []
        self._held = 0
        self._power: Any = 0.0
        self._measured = 0

    def add(self, block: Samples) -> None:
        self._blocks.append(block)
        self._held += len(block)
        if self._held >= 2 * _BATCH_FRAMES:
            # The last batch stays, so that the end is never too short to measure.
            signal = np.concatenate(self._blocks)
            self._measure(signal[:-_BATCH_FRAMES], _FFT_SIZE)
            self._blocks, self._held = [signal[-_BATCH_FRAMES:]], _BATCH_FRAMES

    def finish(self, size: int) -> Any:
        """The whole `Spectrum`. `size` is `fft_size`, or less unless `is_long`."""
        signal = np.concatenate(self._blocks) if self._blocks else np.zeros((0, 1))
        self._measure(np.pad(signal, ((0, max(size - len(signal), 0)), (0, 0))), size)
        freqs = np.fft.rfftfreq(size) * self.rate
        return fl.spectral.Spectrum(freqs, 10 * np.log10(self._power / self._measured))

    @property
    def is_long(self) -> bool:
        """Whether part is measured already, which fixes the frame length."""
        return self._measured > 0

    @property
    def fft_size(self) -> int:
        """Short signals get short frames, so that there are several to average."""
        return min(max(self._held // 4, min(self._held, 256), _SHORTEST_FFT), _FFT_SIZE)

    def _measure(self, signal: Samples, size: int) -> None:
        samples = np.nan_to_num(signal.T.astype(np.float64, order="C"), posinf=0, neginf=0)
        levels = fl.spectral.spectrum(samples / self._full_scale, fs=self.rate, fft_size=size)
        self._power += len(signal) * np.mean(10 ** (levels.level_db / 10), axis=0)
        self._measured += len(signal)


class Picture:
    """Draws on a matplotlib figure."""

    def __init__(self, figure: Any) -> None:
        self._figure = figure

    def spectra(self, meters: Mapping[str, SpectrumMeter], title: str, *, log: bool = True) -> None:
        """One spectrum or two, at one resolution where their lengths allow."""
        size = min(meter.fft_size for meter in meters.values())
        curves = [m.finish(_FFT_SIZE if m.is_long else size) for m in meters.values()]
        self._figure.set_size_inches(8, 4.2)
        rate = max(meter.rate for meter in meters.values())
        labels = list(map(_printable, meters))
        fl.plot.spectra(*curves, fs=rate, log=log, labels=labels, ax=self._figure.subplots())
        if title:
            self._figure.suptitle(_printable(title), parse_math=False)

    def response(self, filters: Mapping[str, Any], fs: float | None, *, log: bool = False) -> None:
        """Gain and group delay, above the taps. Each filter is (channels, taps)."""
        rows = {
            _printable(name) + (f", channel {index + 1}" if len(taps) > 1 else ""): row
            for name, taps in filters.items()
            for index, row in enumerate(taps)
        }
        self._figure.set_size_inches(8, 7.5)
        gain, delay, impulse = self._figure.subplots(3, height_ratios=[1.8, 1, 1])
        fl.plot.response(rows, fs=fs or 1, log=log, show=("gain", "group_delay"), ax=[gain, delay])
        fl.plot.taps(rows, fs=fs, ax=impulse)
        impulse.get_legend().remove()
        if fs is None:
            for panel in (gain, delay):
                panel.set_xlabel("Frequency (cycles per sample)")
        self._figure.align_ylabels()


@contextlib.contextmanager
def figure_file(path: str) -> Iterator[Picture]:
    """Checks the name and the folder at once, so that a long job does not fail at its end."""
    kind = os.path.splitext(path)[1][1:].lower()
    if kind not in _IMAGE_TYPES:
        raise ValueError(f"{path} does not name a picture: end it in .png, .svg or .pdf")
    figure = require("matplotlib.figure", "cli").Figure(layout="constrained")
    with replacing(path) as temporary:
        yield Picture(figure)
        figure.savefig(temporary, format=kind)


@contextlib.contextmanager
def figure_window() -> Iterator[Picture]:
    pyplot = require("matplotlib.pyplot", "cli")
    figure = pyplot.figure(layout="constrained")
    try:
        if figure.canvas.required_interactive_framework is None:
            raise ValueError("there is no display to show the plot on: add -o plot.png")
        yield Picture(figure)
        pyplot.show()
    finally:
        pyplot.close(figure)


def _printable(name: str) -> str:
    """A file name may hold bytes that are not text, which matplotlib cannot lay out."""
    return name.encode(errors="replace").decode()
