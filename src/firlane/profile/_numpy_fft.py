"""The NumPy FFT path: the fastest overlap-add that we can write with `numpy.fft`.

It is the baseline of every "gain over NumPy", so it gets every advantage: the filter's spectrum
is ready, transforms are batched a cache-sized tile at a time, all arrays are made once, and the
FFT size is the fastest of several by measurement. A whole call, `numpy_convolve`, must transform
the filter and make its arrays, but is still told its FFT size.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._timing import Contender, best_times

_TILE_BYTES = 1 << 18
# NumPy transforms several rows at once in SIMD lanes, so a tile of fewer rows is much slower.
_MIN_TILE_ROWS = 4
_TUNING_SECONDS = 0.015
# A whole call's FFT size is chosen on about this many samples, or this many filters' lengths.
_TUNING_SAMPLES, _TUNING_FILTERS = 1 << 17, 16
# Channels that are filtered by overlap-add together hold about this many bytes.
_GROUP_BYTES = 1 << 22
_FFT_TAKES_OUT = np.lib.NumpyVersion(np.__version__) >= "2.0.0"


def _transforms(taps: NDArray[Any], samples: int) -> tuple[Any, Any, str | None]:
    """The forward and inverse transforms for a call on so many samples, and their `norm`."""
    # With the default norm NumPy 2 runs a float32 forward transform in float64, several times
    # slower. "ortho" avoids that for a few microseconds a call.
    single = taps.dtype.char in "fF"
    norm = "ortho" if single and samples + taps.shape[-1] > 512 else None
    if taps.dtype.kind == "c":
        return np.fft.fft, np.fft.ifft, norm
    return np.fft.rfft, np.fft.irfft, norm


class NumpyOverlapAdd:
    """Filters a stream of blocks of one `shape` (time last) and of the taps' type.

    A block is cut into segments of at most `fft_size - len(taps) + 1` samples. Where that gives
    more than one, a segment must be at least as long as the tail that it leaves.

    Taps of shape (outputs, inputs, length) are a matrix, whose inputs are the blocks' last axis
    but one. Each input and each output is then transformed once.
    """

    def __init__(self, taps: NDArray[Any], shape: tuple[int, ...], fft_size: int) -> None:
        *channels, block = shape
        self.fft_size = fft_size
        self._overlap = taps.shape[-1] - 1
        outputs = [*channels[:-1], len(taps)] if taps.ndim == 3 else channels
        self.out_shape = (*outputs, block)
        step = min(fft_size - self._overlap, block)
        if step < min(block, max(self._overlap, 1)):
            raise ValueError(f"fft_size={fft_size} is too small for {taps.shape[-1]} taps")

        forward, inverse, norm = _transforms(taps, math.prod(shape))
        self._spectrum = forward(taps, fft_size).astype(np.result_type(taps, np.complex64))
        self._forward = partial(forward, norm=norm)
        self._inverse = partial(inverse, n=fft_size, norm=norm)
        self.tail = np.zeros((*outputs, self._overlap), taps.dtype)

        segments, rest = divmod(block, step)
        row_bytes = math.prod(channels) * fft_size * taps.itemsize
        tile_rows = max(_TILE_BYTES // row_bytes // _MIN_TILE_ROWS, 1) * _MIN_TILE_ROWS
        tiles = [
            (first * step, min(tile_rows, segments - first), step)
            for first in range(0, segments, tile_rows)
        ]
        if rest:
            tiles.append((segments * step, 1, rest))

        def spectra(*shape: int) -> NDArray[Any]:
            return np.empty((*shape, self._spectrum.shape[-1]), self._spectrum.dtype)

        arrays = {
            (rows, length): (
                np.zeros((*channels, rows, fft_size), taps.dtype),
                spectra(*channels, rows),
                (spectra(*outputs, channels[-1], rows), spectra(*outputs, rows))
                if taps.ndim == 3
                else None,
                np.empty((*outputs, rows, fft_size), taps.dtype),
            )
            for rows, length in {tile[1:] for tile in tiles}
        }
        self._tiles = [
            (
                slice(start, start + rows * length),
                (*channels, rows, length),
                (*outputs, rows, length),
                *arrays[rows, length],
            )
            for start, rows, length in tiles
        ]

    def process(self, block: NDArray[Any], out: NDArray[Any]) -> NDArray[Any]:
        """Filter the next block into `out`."""
        overlap = self._overlap
        for span, shape, out_shape, padded, spectra, mixing, segments in self._tiles:
            rows, length = shape[-2:]
            padded[..., :length] = block[..., span].reshape(shape)
            if _FFT_TAKES_OUT:
                self._forward(padded, out=spectra)
            else:
                spectra = self._forward(padded)
            if mixing is None:
                spectra *= self._spectrum
            else:
                products, sums = mixing
                np.multiply(spectra[..., None, :, :, :], self._spectrum[:, :, None], out=products)
                spectra = np.add.reduce(products, axis=-3, out=sums)
            if _FFT_TAKES_OUT:
                self._inverse(spectra, out=segments)
            else:
                segments = self._inverse(spectra)
            segments[..., 0, :overlap] += self.tail
            if rows > 1:
                segments[..., 1:, :overlap] += segments[..., :-1, length : length + overlap]
            out[..., span].reshape(out_shape)[...] = segments[..., :length]
            self.tail[...] = segments[..., -1, length : length + overlap]
        return out


def numpy_convolve(x: NDArray[Any], taps: NDArray[Any], size: int, out: NDArray[Any]) -> None:
    """The full convolution of a signal, or of each row, by transforms of `size` samples."""
    length, whole = x.shape[-1], out.shape[-1]
    if size < whole:
        for rows in _groups(x, _GROUP_BYTES // (length * taps.itemsize)):
            stream = NumpyOverlapAdd(taps, x[rows].shape, size)
            stream.process(x[rows], out[rows, :length])
            out[rows, length:] = stream.tail
        return
    forward, inverse, norm = _transforms(taps, x.size)
    spectrum = forward(taps, size, norm=norm)
    if norm:
        spectrum *= math.sqrt(size)
    for rows in _groups(x, max(_TILE_BYTES // (size * taps.itemsize), _MIN_TILE_ROWS)):
        spectra = forward(x[rows].astype(taps.dtype, copy=False), size, norm=norm)
        spectra *= spectrum
        out[rows] = inverse(spectra, size, norm=norm)[..., :whole]


def _groups(x: NDArray[Any], rows: int) -> list[Any]:
    """Indices that cover `x`, so many rows at a time."""
    rows = max(rows, 1)
    return [slice(at, at + rows) for at in range(0, len(x), rows)] if x.ndim > 1 else [...]


def phase_matrix(taps: NDArray[Any], up: int, down: int) -> NDArray[Any]:
    """Resampling as a matrix of filters, from the input's `down` phases to the output's `up`.

    Output `j * up + p` takes input `(j - d) * down + q` times tap `(d * up + p) * down - q * up`.
    """
    p, q, d = np.ogrid[:up, :down, : (len(taps) - 1 + (down - 1) * up) // (up * down) + 1]
    index = (d * up + p) * down - q * up
    return np.where((index >= 0) & (index < len(taps)), taps.take(index, mode="clip"), 0)


class NumpyResampler:
    """Resamples blocks of a whole number of periods, by overlap-add on their `phase_matrix`."""

    def __init__(self, taps: NDArray[Any], up: int, down: int, block: NDArray[Any]) -> None:
        self._up, self._down = up, down
        matrix, phases = phase_matrix(taps, up, down), _phases(block, down)
        self._filter = NumpyOverlapAdd(matrix, phases.shape, best_fft_size(matrix, phases))
        self._out = np.empty(self._filter.out_shape, taps.dtype)

    def process(self, block: NDArray[Any], out: NDArray[Any]) -> NDArray[Any]:
        """Resample the next block into `out`."""
        _phases(out, self._up)[...] = self._filter.process(_phases(block, self._down), self._out)
        return out


def _phases(samples: NDArray[Any], count: int) -> NDArray[Any]:
    return samples.reshape(*samples.shape[:-1], -1, count).swapaxes(-1, -2)


def _next_smooth(size: int) -> int:
    """The least number from `size` up with no prime factor above 5."""
    odd_parts = (threes * fives for threes in (1, 3, 9, 27) for fives in (1, 5, 25))
    return min(odd << (-(-size // odd) - 1).bit_length() for odd in odd_parts)


def candidate_fft_sizes(taps: int, block: int) -> list[int]:
    """The FFT sizes worth timing: the few with the least arithmetic and overhead per block."""
    whole = block + taps - 1
    powers = (1 << bits for bits in range(4, (whole - 1).bit_length() + 1))
    sizes = {_next_smooth(whole)} | {size for size in powers if size >= min(2 * taps, whole)}

    def work(size: int) -> float:
        segments = math.ceil(block / (size - taps + 1))
        return segments * (size * (math.log2(size) + 4) + 600)

    return sorted(sizes, key=work)[:4]


def best_fft_size(taps: NDArray[Any], block: NDArray[Any]) -> int:
    """The FFT size at which the NumPy path is fastest for blocks like `block`."""
    sizes = candidate_fft_sizes(taps.shape[-1], block.shape[-1])
    if len(sizes) == 1:
        return sizes[0]
    streams = {str(size): NumpyOverlapAdd(taps, block.shape, size) for size in sizes}
    out = np.empty(streams[str(sizes[0])].out_shape, taps.dtype)
    return _fastest({name: partial(s.process, block, out) for name, s in streams.items()})


def best_whole_fft_size(x: NDArray[Any], taps: NDArray[Any]) -> int:
    """The FFT size at which `numpy_convolve` is fastest for signals like `x`."""
    x = x[..., : max(_TUNING_SAMPLES, _TUNING_FILTERS * len(taps))]
    if x.ndim > 1:
        x = x[: max(_TUNING_SAMPLES // x.shape[-1], 1)]
    out = np.empty((*x.shape[:-1], x.shape[-1] + len(taps) - 1), taps.dtype)
    sizes = candidate_fft_sizes(len(taps), x.shape[-1])
    return _fastest({str(size): partial(numpy_convolve, x, taps, size, out) for size in sizes})


def _fastest(calls: Mapping[str, Callable[[], object]]) -> int:
    """The size, of those that name the calls, whose call takes least time."""
    contenders = {name: Contender(call) for name, call in calls.items()}
    times = best_times(contenders, seconds=_TUNING_SECONDS, rounds=4, min_rounds=2)
    return int(min(times, key=times.__getitem__))
