"""Keeping a band of a long signal's DFT, by transforms short enough to stay in cache.

Lay the N = R C samples out as R rows of C. Transform down the columns, multiply entry (r, c) by
exp(-2 pi i r c / N), and transform along the rows: entry (r, c) is then bin r + R c of the whole
DFT. Zeroing bins needs no reordering, so each batch of rows is transformed, cut and transformed
back at once. A real signal needs only the rows up to R / 2.
"""

import math
from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Array

_SHORTEST = 2**18
_ROW_COUNTS = (*range(128, 7, -1), *range(129, 513))  # the fastest first


def row_count(length: int) -> int:
    """R for this length, or 0 where one plain transform is the better choice."""
    if length < _SHORTEST:
        return 0
    return next((rows for rows in _ROW_COUNTS if length % rows == 0), 0)


def _twiddles(rows: range, columns: int, length: int, dtype: np.dtype[Any]) -> Array:
    """exp(-2 pi i r c / N), as the product of a coarse and a fine step in c."""
    width = math.isqrt(columns) + 1
    angles = -2j * np.pi / length * np.outer(rows, np.arange(width))
    coarse, fine = np.exp(angles * width).astype(dtype), np.exp(angles).astype(dtype)
    products: Array = coarse[:, :, None] * fine[:, None, :]
    return products.reshape(len(rows), -1)[:, :columns]


def _zero_run(batch: Array, top: int, height: int, start: int, stop: int) -> None:
    """Zero bins start..stop, which run down the columns, in a batch of rows from row `top` on."""
    if start >= stop:
        return
    (first, first_row), (last, last_row) = divmod(start, height), divmod(stop - 1, height)
    below, above = max(0, first_row - top), max(0, last_row + 1 - top)
    if first == last:
        batch[..., below:above, first] = 0
    else:
        batch[..., below:, first] = batch[..., first + 1 : last] = batch[..., :above, last] = 0


def keep_bins(x: Array, kept: range, out: Array) -> None:
    """Zero all bins but `kept` and their negatives, channel by channel. `out` may be `x`."""
    *channels, length = x.shape
    height = row_count(length)
    columns = length // height
    matrix = _arrays.forward(x.reshape(*channels, height, columns), axis=-2)
    cuts = (0, kept.start), (kept.stop, length - kept.stop + 1), (length - kept.start + 1, length)
    step = max(4, _arrays.TILE_SAMPLES // columns // 4 * 4)  # NumPy transforms 2 or 4 rows abreast
    for top in range(0, matrix.shape[-2], step):
        batch = matrix[..., top : top + step, :]
        twiddles = _twiddles(range(top, top + batch.shape[-2]), columns, length, batch.dtype)
        batch *= twiddles
        spectrum = _arrays.forward(batch, reuse=True)
        for start, stop in cuts:
            _zero_run(spectrum, top, height, start, stop)
        _arrays.inverse(spectrum, batch)
        batch *= np.conjugate(twiddles, out=twiddles)
    _arrays.inverse(matrix, out.reshape(*channels, height, columns), axis=-2)
