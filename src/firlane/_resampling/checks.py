"""Refusals, and warnings of likely slips, that arrays and streams share."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING, NoReturn

from firlane._engine import check_padding

from .by_taps import ByTaps
from .cascade import ENDLESS

if TYPE_CHECKING:
    from .conversion import Conversion

# The last axis seems to hold channels if it has at most `channels` samples, and another axis has
# `times` as many, and `_FEWEST_FRAMES` at least: a block of sound, or a probe's recording.
_SEEMING_CHANNELS = ((16, 4), (1024, 16))  # (channels, times)
_FEWEST_FRAMES = 32


def doubt_axis(shape: tuple[int, ...], name: str, stacklevel: int) -> None:
    """For a caller that named no axis: warns if time seems to run along another than the last."""
    *others, length = shape
    frames = max(others, default=0)
    if frames >= _FEWEST_FRAMES and any(
        0 < length <= channels and frames >= times * length for channels, times in _SEEMING_CHANNELS
    ):
        warnings.warn(
            f"{name} has shape {shape}, so it is resampled as rows of {length} samples: pass "
            f"axis={others.index(frames)} if time runs along that axis, or axis=-1 if this is "
            "meant",
            stacklevel=stacklevel + 1,
        )


def doubt_taps(conversion: Conversion, stacklevel: int) -> None:
    """Warns if the caller's taps do not reach from one input to the next."""
    assert isinstance(conversion, ByTaps)
    up, down, count = conversion.up, conversion.down, conversion.tap_count
    if count >= up:
        return
    common = math.gcd(up, down)
    cure = f"design them for {up:,} times the input's rate, or pad them with zeros if this is meant"
    if common > 1:
        cure = (
            f"pass up={up // common} and down={down // common} if they were made for "
            f"{'the' if up == common else f'{up // common:,} times the'} input's rate"
        )
    warnings.warn(
        f"there are fewer taps ({count:,}) than up={up:,}, which leaves phases empty and filters "
        f"nothing: {cure}",
        stacklevel=stacklevel + 1,
    )


def output_count(conversion: Conversion, inputs: int) -> int:
    count = conversion.outputs(inputs)
    if count >= ENDLESS or inputs >= ENDLESS:
        refuse_length(inputs)
    return count


def refuse_length(inputs: int) -> NoReturn:
    raise ValueError(
        f"{inputs:,} samples at this ratio pass the limit of 2**60 inputs or outputs: use a "
        "shorter signal or a lower ratio"
    )


def check_stream_padding(padding: str, keeps_delay: bool) -> None:
    check_padding(padding)
    if padding == "wrap":
        raise ValueError(
            "padding='wrap' puts a signal's end before its start, which a stream cannot know: use "
            "resample on the whole signal, or another padding"
        )
    if keeps_delay and padding not in ("zeros", "edge"):
        raise ValueError(
            f"padding={padding!r} mirrors later inputs, which a causal stream cannot know at its "
            "start: use 'zeros' or 'edge'"
        )
