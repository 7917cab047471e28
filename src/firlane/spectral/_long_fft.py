"""Keeping a band of a long signal's DFT, by transforms short enough to stay in cache.

Lay the N = R C samples out as R rows of C. Transform down the columns, multiply entry (r, c) by
exp(-2 pi i r c / N), and transform along the rows: entry (r, c) is then bin r + R c of the whole
DFT. Zeroing bins needs no reordering, so each batch of rows is transformed, cut and transformed
back at once. A real signal needs only the rows up to R / 2.
"""

import math
from functools import lru_cache

import numpy as np

from . import _arrays
from ._arrays import Array

_SHORTEST = 2**16
_FEWEST_ROWS = 16
_MOST_ROWS = 256


@lru_cache(maxsize=64)
def row_count(length: int) -> int:
    """R for this length, or 0 where one plain transform is the better choice."""
    if length < _SHORTEST:
        return 0
    return next((rows for rows in range(_MOST_ROWS, _FEWEST_ROWS - 1, -1) if length % rows == 0), 0)


def _twiddles(rows: Array, columns: int, length: int, dtype: np.dtype[np.generic]) -> Array:
    """exp(-2 pi i r c / N), as the product of a coarse and a fine step in c."""
    width = math.isqrt(columns) + 1
    angles = -2j * np.pi / length * rows * np.arange(width)
    coarse, fine = np.exp(angles * width).astype(dtype), np.exp(angles).astype(dtype)
    products: Array = coarse[:, :, None] * fine[:, None, :]
    return products.reshape(len(rows), -1)[:, :columns]


def keep_bins(x: Array, kept: range, out: Array) -> None:
    """Zero all of one channel's bins but `kept` and their negatives. `out` may be `x`."""
    length = x.shape[-1]
    height = row_count(length)
    columns = length // height
    matrix = _arrays.forward(x.reshape(height, columns), axis=0)
    # Bins start..stop of the whole DFT to be zeroed: below the band, above it, and the mirror image.
    cuts = (0, kept.start), (kept.stop, length - kept.stop + 1), (length - kept.start + 1, length)
    step = max(1, _arrays.TILE_SAMPLES // 2 // columns)
    for top in range(0, len(matrix), step):
        batch = matrix[top : top + step]
        twiddles = _twiddles(
            np.arange(top, top + len(batch))[:, None], columns, length, batch.dtype
        )
        batch *= twiddles
        spectrum = _arrays.forward(batch)
        for row, bins in enumerate(spectrum, top):
            for start, stop in cuts:
                bins[-((row - start) // height) : -((row - stop) // height)] = 0
        _arrays.inverse(spectrum, batch)
        batch *= np.conjugate(twiddles, out=twiddles)
    _arrays.inverse(matrix, out.reshape(height, columns), axis=0)
