"""A filter stream's options, the formats that they allow, and checks between two sets of taps."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from firlane import _engine
from firlane._streams import format as formats
from firlane._streams.format import Format

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import DTypeLike

    from firlane._support.types import Array

MAX_LENGTH = 1 << 40  # of a planned block, or of a fade
# Of a pickle. Format 2 adds `out_dtype`, so a stream that has none is still saved in format 1.
NEWEST_VERSION = 2


class Options(NamedTuple):
    axis: int
    method: str
    block_size: int | None
    channels: int | tuple[int, ...] | None  # a matrix's inputs are always known
    dtype: np.dtype[Any] | None
    matrix: bool
    out_dtype: np.dtype[Any] | None

    @classmethod
    def checked(
        cls,
        taps: Array,
        axis: int,
        method: str,
        block_size: int | None,
        channels: int | Sequence[int] | None,
        dtype: DTypeLike | None,
        matrix: bool,
        out_dtype: DTypeLike | None,
    ) -> Options:
        if matrix:
            if not -2 <= axis <= 1:
                raise np.exceptions.AxisError(
                    f"axis={axis} is out of range for a matrix's blocks, which are 2-D: use -1 for "
                    "inputs by time, or 0 for time by inputs"
                )
            channels = (taps.shape[1],)
        result = _engine.checked_out_dtype(out_dtype)
        options = cls(
            axis,
            method,
            _checked_block_size(block_size),
            _checked_channels(channels),
            None if dtype is None else _checked_type(dtype, result),
            matrix,
            result,
        )
        options.refuse_taps(taps)
        return options

    def refuse_taps(self, taps: Array) -> None:
        """Refuses taps that no block could suit."""
        _engine.result_types(np.float32, taps.dtype.kind == "c", self.out_dtype)
        if not self.matrix:
            length = formats.tap_count(taps, self.axis)
            given = math.prod(np.atleast_1d(self.channels or 1).tolist())
            formats.refuse_too_many((max(given, taps.size // length),), length, self.axis)

    def output_type(self, format_: Format) -> np.dtype[Any]:
        return format_.dtype if self.out_dtype is None else self.out_dtype

    def saved(self) -> dict[str, Any]:
        state = {**self._asdict(), "dtype": None if self.dtype is None else self.dtype.name}
        if (result := state.pop("out_dtype")) is None:
            return {"version": 1, **state}
        return {"version": 2, **state, "out_dtype": result.name if result.isnative else result.str}

    @classmethod
    def arguments(cls, state: dict[str, Any]) -> list[Any]:
        """From what `saved` gave. Pickles from before matrices do not say that they are none."""
        return [{"matrix": False, "out_dtype": None, **state}[name] for name in cls._fields]

    @property
    def is_declared(self) -> bool:
        return self.channels is not None and self.dtype is not None

    def provisional_format(self, taps: Array, outgoing: Array | None = None) -> Format:
        """What is not known is taken as mono and float64."""
        shape = self.channels
        if not isinstance(shape, tuple):
            shape = () if shape in (None, 1) and self.axis in (0, -1) else (shape or 1,)
            shape = (1,) * (max(self.axis, -1 - self.axis) - len(shape)) + shape
        return Format(shape, self._working_type(np.dtype(np.float64), taps, outgoing))

    def format_for(self, block: Array, taps: Array, outgoing: Array | None) -> Format:
        """The format that a first block would fix, if the options allow it."""
        shape = formats.channel_shape(block, self.axis)
        if self.channels not in (None, shape, math.prod(shape)):
            raise formats.wrong_channels(block, self.axis, self.provisional_format(taps).shape)
        dtype = self._working_type(block.dtype, taps, outgoing)
        formats.refuse_complex(block, dtype)
        return Format(shape, dtype)

    def _working_type(
        self, block: np.dtype[Any], taps: Array, outgoing: Array | None
    ) -> np.dtype[Any]:
        complex_taps = any(each is not None and each.dtype.kind == "c" for each in (taps, outgoing))
        signal = block if self.dtype is None else self.dtype
        return _engine.result_types(signal, complex_taps, self.out_dtype)[0]


def _checked_block_size(block_size: int | None) -> int | None:
    if block_size is None:
        return None
    if not 1 <= (size := _engine.whole_number(block_size, "block_size")) <= MAX_LENGTH:
        raise ValueError(f"block_size={size}: give a length from 1 to {MAX_LENGTH:,}, or None")
    return size


def _checked_channels(channels: int | Sequence[int] | None) -> int | tuple[int, ...] | None:
    if channels is None:
        return None
    is_shape = isinstance(channels, tuple | list)
    given: Any = channels if is_shape else [channels]
    sizes = tuple(_engine.whole_number(size, "channels") for size in given)
    if min(sizes, default=1) < 1 or math.prod(sizes) > formats.MAX_CHANNELS:
        raise ValueError(f"channels={channels}: a stream takes 1 to {formats.MAX_CHANNELS:,}")
    return sizes if is_shape else sizes[0]


def _checked_type(dtype: DTypeLike, out_dtype: np.dtype[Any] | None) -> np.dtype[Any]:
    given = _engine.checked_array(np.empty(0, dtype), 0, "the stream").dtype
    return _engine.result_types(given, False, out_dtype)[0]


def wrong_matrix(taps: Array, outputs: int, inputs: int) -> ValueError:
    return ValueError(
        f"taps has shape {taps.shape}, but the stream has {outputs} outputs and {inputs} inputs: "
        f"give taps of shape ({outputs}, {inputs}, numtaps), or start a new stream"
    )


def refuse_other_matrix(taps: Array, old: Array) -> None:
    if taps.shape[:2] != old.shape[:2]:
        raise wrong_matrix(taps, old.shape[0], old.shape[1])


def refuse_unmixable(first: Array, second: Array, axis: int) -> None:
    try:
        np.broadcast_shapes(*(_time_last(taps, axis).shape[:-1] for taps in (first, second)))
    except ValueError:
        raise ValueError(
            f"taps of shape {second.shape} cannot fade from taps of shape {first.shape}: keep as "
            "many filters, or start a new stream"
        ) from None


def add_taps(first: Array, second: Array, axis: int) -> Array:
    """The sum of two sets of filters, of any lengths."""
    rows = [_time_last(taps, axis) for taps in (first, second)]
    length = max(taps.shape[-1] for taps in rows)
    padded = [np.pad(t, [(0, 0)] * (t.ndim - 1) + [(0, length - t.shape[-1])]) for t in rows]
    total: Array = padded[0] + padded[1]
    return np.moveaxis(total, -1, axis if total.ndim > 1 else 0)


def _time_last(taps: Array, axis: int) -> Array:
    return np.moveaxis(taps, axis if taps.ndim > 1 else 0, -1)
