"""The commands' pictures, and the running spectrum that lets a file of any length be drawn."""

import contextlib
import functools
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import firlane as fl
from firlane._io.audio.encoding import Samples
from firlane._support.atomic import replacing
from firlane._support.extras import require

_FFT_SIZE = 8192
_LONGEST_FFT = 2**20
_BATCH_FRAMES = 16 * _FFT_SIZE
_SHORTEST_FFT = 16
_NARROW_BAND = 0.015  # of the sample rate: about 20 pixels
_IMAGE_TYPES = ("png", "svg", "pdf", "jpg", "jpeg", "eps")


class SpectrumMeter:
    """Averages power over time and channels, in constant memory.

    `detail` is the length of a filter whose effect is to be seen. A frame must be as long to
    resolve what the filter does. `top_rate` is the highest rate in the same picture: noise reads
    alike at two rates only if the frames last equally long.
    """

    def __init__(self, rate: int, full_scale: float, detail: int = 0, top_rate: int = 0) -> None:
        self.rate = rate
        self._detail = min(1 << max(detail - 1, 0).bit_length(), _LONGEST_FFT)
        self._longest = _at_rate(max(_FFT_SIZE, self._detail), top_rate or rate, rate)
        self._batch = max(_BATCH_FRAMES, 4 * self._longest)
        self._full_scale = full_scale
        self._blocks: list[Samples] = []
        self._held = 0
        self._power: Any = 0.0
        self._measured = 0

    def add(self, block: Samples) -> None:
        self._blocks.append(block)
        self._held += len(block)
        if self._held >= 2 * self._batch:
            # The last batch stays, so that the end is never too short to measure.
            signal = np.concatenate(self._blocks)
            self._measure(signal[: -self._batch], self._longest)
            self._blocks, self._held = [signal[-self._batch :]], self._batch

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
        least = min(self._held, max(256, self._detail))
        return min(max(self._held // 4, least, _SHORTEST_FFT), self._longest)

    def _measure(self, signal: Samples, size: int) -> None:
        samples = np.nan_to_num(signal.T.astype(np.float64, order="C"), posinf=0, neginf=0)
        levels = fl.spectral.spectrum(samples / self._full_scale, fs=self.rate, fft_size=size)
        self._power += len(signal) * np.mean(10 ** (levels.level_db / 10), axis=0)
        self._measured += len(signal)


def _at_rate(size: int, old: int, new: int) -> int:
    """The length of a frame that lasts as long at another rate."""
    return max(round(size * new / old), _SHORTEST_FFT)


class Picture:
    """Draws on a matplotlib figure."""

    def __init__(self, figure: Any) -> None:
        self._figure = figure

    def spectra(self, meters: Mapping[str, SpectrumMeter], title: str, *, log: bool = True) -> None:
        """One spectrum or two, at one resolution where their lengths allow."""
        briefest = min(meters.values(), key=lambda meter: meter.fft_size / meter.rate)
        shared = functools.partial(_at_rate, briefest.fft_size, briefest.rate)
        curves = [m.finish(m.fft_size if m.is_long else shared(m.rate)) for m in meters.values()]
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
        limits = _narrow_part(*rows.values()) if len(rows) == 1 else None
        heights = [1.8, 1, 1] if limits is None else [1.7, 1.2, 1.1, 0.9]
        self._figure.set_size_inches(8, 7.5 if limits is None else 9.5)
        *panels, impulse = self._figure.subplots(len(heights), height_ratios=heights)
        draw = functools.partial(fl.plot.response, rows, fs=fs or 1, log=log)
        draw(show=("gain", "group_delay"), ax=panels[-2:])
        if limits is not None:
            low, high = (limit * (fs or 1) for limit in limits)
            draw(show="gain", limits=(low or high / 100 * log, high), ax=panels[0])
            panels[0].set_ylabel("Gain (dB), close up")
            panels[1].get_legend().remove()
        fl.plot.taps(rows, fs=fs, ax=impulse)
        impulse.get_legend().remove()
        for panel in panels if fs is None else ():
            panel.set_xlabel("Frequency (cycles per sample)")
        self._figure.align_ylabels()


def _narrow_part(taps: Any) -> tuple[float, float] | None:
    """Limits around a pass or stop band that is too narrow to read, as fractions of the rate."""
    if np.iscomplexobj(taps):
        return None
    response = fl.design.response(taps, fs=1)
    edges = response.freqs[np.flatnonzero(np.diff(response.gain > response.gain.max() / 2))]
    bounds = np.concatenate([[0], edges, [0.5]])
    index = np.diff(bounds).argmin()
    start, stop = bounds[index : index + 2]
    if len(edges) > 2 or not 0 < stop - start < _NARROW_BAND:
        return None
    margin = 1.5 * (stop - start)
    return max(start - margin, 0), min(stop + margin, 0.5)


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
