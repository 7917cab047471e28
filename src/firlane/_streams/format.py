"""What all streams share: the channels and type that their first block fixes, and pickling."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from firlane import _engine

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from firlane._support.types import Array

MAX_CHANNELS = 1 << 20
STATE_VERSION = 1


class Format(NamedTuple):
    shape: tuple[int, ...]  # a block's, without its time axis
    dtype: np.dtype[Any]  # of the work, and of the output unless a stream has an `out_dtype`

    def refuse_mismatch(self, block: Array, axis: int) -> None:
        if channel_shape(block, axis) != self.shape:
            raise wrong_channels(block, axis, self.shape)
        refuse_complex(block, self.dtype)

    def empty_block(self, axis: int) -> Array:
        shape = list(self.shape)
        shape.insert(axis % (len(shape) + 1), 0)
        return np.empty(shape, self.dtype)

    def output_shape(self, taps: Array, axis: int) -> tuple[int, ...]:
        """The channels that come out. Refuses more than a stream can hold."""
        shape = channel_shape(
            _engine.result_array(self.empty_block(axis), taps, axis, 0, None), axis
        )
        refuse_too_many(shape, tap_count(taps, axis), axis)
        return shape


def refuse_too_many(shape: tuple[int, ...], length: int, axis: int) -> None:
    """Refuses output channels that a stream cannot hold, with so many taps for each."""
    channels = math.prod(shape)
    if not 0 < channels <= MAX_CHANNELS:
        raise ValueError(
            f"a stream takes 1 to {MAX_CHANNELS:,} channels, not {channels:,}: "
            f"check that time runs along axis={axis}"
        )
    if channels * length > _engine.MAX_BANK:
        raise ValueError(
            f"{channels:,} channels of {length:,} taps are too many for one stream: keep their "
            f"product within {_engine.MAX_BANK:,}, and check that time runs along axis={axis}"
        )


def channel_shape(array: Array, axis: int) -> tuple[int, ...]:
    axis %= array.ndim
    return tuple(array.shape[:axis] + array.shape[axis + 1 :])


def tap_count(taps: Array, axis: int) -> int:
    return int(taps.shape[axis if taps.ndim > 1 else 0])


def output_type(dtype: np.dtype[Any], taps: Array) -> np.dtype[Any]:
    return np.result_type(dtype, np.complex64) if taps.dtype.kind == "c" else dtype


def wrong_channels(block: Array, axis: int, expected: tuple[int, ...]) -> ValueError:
    shape = [str(size) for size in expected]
    shape.insert(axis % (len(shape) + 1), "n")
    return ValueError(
        f"block has shape {block.shape}, which does not match the stream's channels: pass blocks "
        f"of shape ({', '.join(shape)}{'' if expected else ','}), with time along axis={axis}"
    )


def refuse_complex(array: Array, dtype: np.dtype[Any], name: str = "block") -> None:
    if array.dtype.kind == "c" and dtype.kind != "c":
        raise TypeError(
            f"{name} is {array.dtype}, but the stream is {dtype}: pass real values, or start a "
            f"stream of {np.result_type(dtype, np.complex64)}"
        )


def refuse_not_finite(taps: Array) -> None:
    if not np.isfinite(taps).all():
        raise ValueError("taps holds NaN or infinity: a stream or resampler needs finite taps")


def not_finite_in(dtype: np.dtype[Any]) -> ValueError:
    return ValueError(f"taps must be finite in {dtype}: remove NaN and infinity, or scale them")


def own_taps(taps: ArrayLike, axis: int) -> Array:
    """A read-only copy, which later changes to the caller's array cannot reach."""
    given = _engine.checked_taps(taps, axis, 4)
    copy = given.astype(_engine.working_type(given), order="C")
    refuse_not_finite(copy)
    copy.flags.writeable = False
    return copy


def prepare(taps: Array, axis: int, dtype: np.dtype[Any]) -> _engine.Taps:
    prepared = _engine.prepare_taps(taps, axis, dtype)
    if not prepared.finite:
        raise not_finite_in(dtype)
    return prepared


def pack(array: Array | None) -> tuple[str, tuple[int, ...], bytes] | None:
    """Built-in types only, so that a pickle depends on no version of NumPy and no byte order."""
    if array is None:
        return None
    little = array.dtype.newbyteorder("<")
    return little.str, array.shape, array.astype(little, copy=False).tobytes()


def unpack(packed: tuple[str, tuple[int, ...], bytes]) -> Array:
    dtype, shape, data = packed
    array = np.frombuffer(data, dtype).reshape(shape)
    return array.astype(array.dtype.newbyteorder("="))


def check_version(state: dict[str, Any], name: str, newest: int = STATE_VERSION) -> None:
    if state.get("version") not in range(1, newest + 1):
        raise ValueError(
            f"this {name} was pickled in format {state.get('version')!r}, and this firlane reads "
            f"formats up to {newest}: upgrade firlane"
        )
