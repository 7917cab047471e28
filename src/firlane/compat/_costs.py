"""Sizes at which a call is worth taking. `bench/test_compat.py` times both sides of each.

Deciding has to cost well under a microsecond, so these are rules of thumb that err on the side
of the original.
"""

from typing import Any

from firlane._support.types import Array

# What extending a signal costs us, in the time that SciPy's `upfirdn` takes for one product.
EXTENDING = 25_000


def beats_numpy(first: Any, second: Any, mode: object) -> bool:
    """Whether our direct form is faster than NumPy's on two sequences."""
    try:
        count, taps = len(first), len(second)
    except (TypeError, ValueError):  # A scalar, or a lazy array of unknown length.
        return False
    if taps > count:
        count, taps = taps, count
    if count < 160:
        return False
    if mode == "valid":
        count -= taps - 1
    if taps < 12:
        # NumPy has unrolled loops for these, and up to three taps memory is the limit for both.
        return count * (taps - 3) >= 20_000
    # It takes a dot product per output, which costs 100 taps to start. We need many outputs.
    return count >= 160 and count * (taps + 100) >= 90_000


def has_many_short_rows(first: Array, second: Array, axis: int) -> bool:
    """Whether SciPy's batched FFT wins: we pay about a hundred samples' time to start each row."""
    lengths = first.shape[axis], second.shape[axis]
    return sum(lengths) < 64 and max(first.size // lengths[0], second.size // lengths[1]) > 128


def beats_upfirdn(
    x: Array, axis: int, count: int, numtaps: int, up: int, extended: bool, designed: bool
) -> bool:
    """Whether our polyphase filter makes `count` outputs a row sooner than SciPy's.

    Times are in SciPy's for one product. Its call has the larger fixed cost, the more so when it
    designs the filter, but we lay out a table for each phase and copy a signal to extend it.
    """
    length: int = x.shape[axis]
    products = count * (min(numtaps, length * up) - up // 2) // up
    saved_per_row = products - 500 - (2 * length if extended else length // 4)
    head_start = (30_000 if designed else 4000) - (EXTENDING if extended else 0) - 70 * up
    return x.size // length * saved_per_row + head_start > 0
