"""The NumPy FFT path: the fastest streaming overlap-add that we can write with `numpy.fft`.

It is the baseline of every "gain over NumPy", so it gets every advantage: the filter's spectrum
is ready, transforms are batched a cache-sized tile at a time, all arrays are made once, and the
FFT size is the fastest of several by measurement.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._timing import Contender, best_times

_TILE_BYTES = 1 << 18
# NumPy transforms several rows at once in SIMD lanes, so a tile of fewer rows is much slower.
_MIN_TILE_ROWS = 4
_TUNING_SECONDS = 0.015
_FFT_TAKES_OUT = np.lib.NumpyVersion(np.__version__) >= "2.0.0"


class NumpyOverlapAdd:
    """Filters a stream of blocks of one `shape` (time last) and of the taps' type.

    A block is cut into segments of at most `fft_size - len(taps) + 1` samples. Where that gives
    more than one, a segment must be at least as long as the tail that it leaves.
    """

    def __init__(self, taps: NDArray[Any], shape: tuple[int, ...], fft_size: int) -> None:
        *channels, block = shape
        self.fft_size = fft_size
        self._overlap = len(taps) - 1
        step = min(fft_size - self._overlap, block)
        if step < min(block, max(self._overlap, 1)):
            raise ValueError(f"fft_size={fft_size} is too small for {len(taps)} taps")

        is_complex = taps.dtype.kind == "c"
        forward: Any = np.fft.fft if is_complex else np.fft.rfft
        inverse: Any = np.fft.ifft if is_complex else np.fft.irfft
        self._spectrum = forward(taps, fft_size).astype(np.result_type(taps, np.complex64))
        # With the default norm NumPy 2 runs a float32 forward transform in float64, several
        # times slower. "ortho" avoids that for a few microseconds a call.
        single = np.finfo(taps.dtype).bits == 32
        norm = "ortho" if single and math.prod(shape) + self._overlap >= 512 else None
        self._forward = partial(forward, norm=norm)
        self._inverse = partial(inverse, n=fft_size, norm=norm)
        self._tail = np.zeros((*channels, self._overlap), taps.dtype)

        segments, rest = divmod(block, step)
        row_bytes = math.prod(channels) * fft_size * taps.itemsize
        tile_rows = max(_TILE_BYTES // row_bytes // _MIN_TILE_ROWS, 1) * _MIN_TILE_ROWS
        tiles = [
            (first * step, min(tile_rows, segments - first), step)
            for first in range(0, segments, tile_rows)
        ]
        if rest:
            tiles.append((segments * step, 1, rest))
        arrays = {
            (rows, length): (
                np.zeros((*channels, rows, fft_size), taps.dtype),
                np.empty((*channels, rows, len(self._spectrum)), self._spectrum.dtype),
                np.empty((*channels, rows, fft_size), taps.dtype),
            )
            for rows, length in {tile[1:] for tile in tiles}
        }
        self._tiles = [
            (slice(start, start + rows * length), (*channels, rows, length), *arrays[rows, length])
            for start, rows, length in tiles
        ]

    def process(self, block: NDArray[Any], out: NDArray[Any]) -> NDArray[Any]:
        """Filter the next block into `out`, whose last axis must be contiguous."""
        overlap = self._overlap
        for span, shape, padded, spectra, segments in self._tiles:
            rows, length = shape[-2:]
            padded[..., :length] = block[..., span].reshape(shape)
            if _FFT_TAKES_OUT:
                self._forward(padded, out=spectra)
                spectra *= self._spectrum
                self._inverse(spectra, out=segments)
            else:
                segments = self._inverse(self._forward(padded) * self._spectrum)
            segments[..., 0, :overlap] += self._tail
            if rows > 1:
                segments[..., 1:, :overlap] += segments[..., :-1, length : length + overlap]
            out[..., span].reshape(shape)[...] = segments[..., :length]
            self._tail[...] = segments[..., -1, length : length + overlap]
        return out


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
    sizes = candidate_fft_sizes(len(taps), block.shape[-1])
    if len(sizes) == 1:
        return sizes[0]
    out = np.empty_like(block)
    streams = {str(size): NumpyOverlapAdd(taps, block.shape, size) for size in sizes}
    contenders = {name: Contender(partial(s.process, block, out)) for name, s in streams.items()}
    times = best_times(contenders, seconds=_TUNING_SECONDS, rounds=4, min_rounds=2)
    return int(min(times, key=times.__getitem__))
