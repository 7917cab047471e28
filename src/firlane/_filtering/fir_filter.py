"""The streaming filter. Its per-block path is in `_engine/stream.pxi`; the rare work is here."""

from __future__ import annotations

import copyreg
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from firlane._engine import _core
from firlane._plan import Plan, Scheme
from firlane._streams import format as formats
from firlane._streams.format import Format

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import ArrayLike, DTypeLike

    from firlane._support.types import Array, Method

_LONG_BLOCK = 1 << 20  # what a plan assumes until a block's length is known
_MAX_BLOCK = 1 << 40
_WORTHWHILE = 0.9  # a new plan must cost less than this share of the one in use


class _Setup(NamedTuple):
    """An engine and what it was made from."""

    taps: Array
    prepared: _core.Taps
    format: Format
    block: int
    scheme: Scheme
    engine: _core.StreamEngine


class FIRFilter(_core.Stream):
    """A FIR filter for a signal that arrives in blocks, with no added delay.

    The blocks from `process`, followed by `flush()`, equal `convolve(x, taps)`.

    Args:
        taps, axis, method: As for `convolve`.
        block_size: The block length to plan for, which is never a limit. By default the plan
            follows the lengths that come.
        channels: A block's count of channels, or its shape without the time axis.
        dtype: The type to filter in. Blocks of other types are converted to it.

    Unless `channels` and `dtype` are given, the first block fixes them until the next reset.
    With all three given, everything is made now, and `process(block, out)` allocates nothing.
    """

    __module__ = "firlane"
    __slots__ = (
        "__dict__",
        "__weakref__",
        "_block_size",
        "_channels",
        "_dtype",
        "_method",
        "_outgoing_taps",
        "_setup",
        "_taps",
    )

    def __init__(
        self,
        taps: ArrayLike,
        *,
        axis: int = -1,
        method: Method = "auto",
        block_size: int | None = None,
        channels: int | Sequence[int] | None = None,
        dtype: DTypeLike | None = None,
    ) -> None:
        self._axis = _core.whole_number(axis, "axis")
        self._taps = formats.own_taps(taps, axis)
        _core.check_method(method)
        self._method = method
        self._block_size = _checked_block_size(block_size)
        self._channels = _checked_channels(channels)
        self._dtype = None if dtype is None else _checked_type(dtype)
        self._setup: _Setup | None = None
        self._outgoing_taps: Array | None = None
        self._settled = self._has_input = False
        self._fade_done = self._fade_length = 0
        if self._is_declared:
            self._settle(self._provisional_format(), self._block_size or _LONG_BLOCK)
            self._settled = self._block_size is not None

    @property
    def taps(self) -> Array:
        """The taps last given, read-only."""
        return self._taps

    @property
    def plan(self) -> Plan:
        """How blocks are filtered. What is not yet known is taken as long, mono and float64."""
        if self._setup:
            _, prepared, format_, block, scheme, _ = self._setup
        else:
            format_, block = self._provisional_format(), self._block_size or _LONG_BLOCK
            prepared = formats.prepare(self._taps, self._axis, format_.dtype)
            scheme = self._workload(self._taps, prepared, format_, block).choose(self._method)
        method, head, fft_size, partitions = scheme
        return Plan(
            method=method,
            numtaps=formats.tap_count(self._taps, self._axis),
            block_size=block,
            dtype=format_.dtype.name,
            channels=math.prod(format_.output_shape(self._taps, self._axis)),
            instruction_set=prepared.instruction_set_name,
            head=head,
            fft_size=fft_size or None,
            partitions=partitions,
        )

    def flush(self) -> Array:
        """Return the last M - 1 outputs, or none if there was no input, and reset."""
        with self._exclusive():
            format_ = self._setup.format if self._setup else self._provisional_format()
            length = formats.tap_count(self._taps, self._axis) - 1
            if (fading := self._fading_taps) is not None:
                ringing = formats.tap_count(fading, self._axis) - 1
                length = max(length, min(ringing, self._fade_length - self._fade_done))
            block = format_.empty_block(self._axis)
            tail = _core.result_array(block, self._taps, self._axis, length * self._has_input, None)
            if tail.size:
                self._drain(tail)
            self._clear()
            return tail

    def reset(self) -> None:
        """Forget all input, and end any fade."""
        with self._exclusive():
            self._clear()

    def set_taps(self, taps: ArrayLike, fade: int = 0) -> None:
        """Change the taps, keeping the input's history.

        Output i of the next `fade` is i / fade of the new filter's and the rest of the old one's.
        A change during a fade starts from the blend reached. A longer filter finds zeros beyond
        the M - 1 samples that the old one kept.
        """
        new_taps = formats.own_taps(taps, self._axis)
        fade = _core.whole_number(fade, "fade")
        if not 0 <= fade <= _MAX_BLOCK:
            raise ValueError(f"fade={fade}: give a number of samples from 0 to {_MAX_BLOCK:,}")
        with self._exclusive():
            if self._setup and (self._settled or self._is_declared or fade):
                self._change_taps(self._setup, new_taps, fade)
            else:
                outgoing = self._blend() if fade else None
                if outgoing is not None:
                    _add_taps(outgoing, new_taps, self._axis)  # refuses shapes that do not match
                self._taps, self._setup, self._outgoing_taps = new_taps, None, outgoing
            self._fade_done, self._fade_length = 0, fade

    def __repr__(self) -> str:
        return f"<FIRFilter: {self.plan}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return copyreg.__newobj__, (type(self),), self.__getstate__()  # type: ignore[attr-defined]

    def __getstate__(self) -> dict[str, Any]:
        with self._exclusive():
            setup = self._setup if self._settled else None
            return {
                "version": formats.STATE_VERSION,
                "attributes": vars(self),
                "taps": formats.pack(self._taps),
                "axis": self._axis,
                "method": self._method,
                "block_size": self._block_size,
                "channels": self._channels,
                "dtype": None if self._dtype is None else self._dtype.name,
                "fade": (self._fade_done, self._fade_length),
                "outgoing_taps": formats.pack(self._fading_taps),
                "running": setup
                and {
                    "shape": setup.format.shape,
                    "block": setup.block,
                    "has_input": self._has_input,
                    "histories": [formats.pack(history) for history in self._histories()],
                },
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        formats.check_version(state, "FIRFilter")
        vars(self).update(state["attributes"])
        options = {
            name: state[name] for name in ("axis", "method", "block_size", "channels", "dtype")
        }
        FIRFilter.__init__(self, formats.unpack(state["taps"]), **options)
        self._fade_done, self._fade_length = state["fade"]
        if state["outgoing_taps"]:
            self._outgoing_taps = formats.unpack(state["outgoing_taps"])
        if running := state["running"]:
            histories = [formats.unpack(history) for history in running["histories"]]
            self._settle(Format(running["shape"], histories[0].dtype), running["block"])
            self._restore(histories)
            self._has_input = running["has_input"]

    @property
    def _is_declared(self) -> bool:
        return self._channels is not None and self._dtype is not None

    @property
    def _fading_taps(self) -> Array | None:
        return self._outgoing_taps if self._fade_done < self._fade_length else None

    def _provisional_format(self) -> Format:
        shape = self._channels
        if not isinstance(shape, tuple):
            shape = () if shape in (None, 1) and self._axis in (0, -1) else (shape or 1,)
            shape = (1,) * (max(self._axis, -1 - self._axis) - len(shape)) + shape
        return Format(shape, self._output_type(self._dtype or np.dtype(np.float64)))

    def _output_type(self, dtype: np.dtype[Any]) -> np.dtype[Any]:
        dtype = formats.output_type(dtype, self._taps)
        return dtype if self._fading_taps is None else formats.output_type(dtype, self._fading_taps)

    def _admit(self, block: Array, out: Array | None) -> None:
        """Called for a first block and for a wrong one. Changes nothing unless it is good."""
        axis, shape = self._axis, formats.channel_shape(block, self._axis)
        if self._settled and self._setup and (self._has_input or self._channels is None):
            self._setup.format.refuse_mismatch(block, axis)
        if self._channels not in (None, shape, math.prod(shape)):
            raise formats.wrong_channels(block, axis, self._provisional_format().shape)
        dtype = self._output_type(self._dtype or _core.working_type(block))
        formats.refuse_complex(block, dtype)
        format_, length = Format(shape, dtype), block.shape[axis]
        if out is not None:
            _core.result_array(format_.empty_block(axis), self._taps, axis, length, out)
        self._settle(format_, self._block_size or max(length, 1))

    def _settle(self, format_: Format, block: int) -> None:
        """Fix the format, with no input so far. An engine that still suits is used again."""
        setup, outgoing = self._setup, None
        if setup is None or not setup.format.runs_as(format_):
            setup = self._build(self._taps, format_, block)
        elif block != setup.block:
            setup = self._replanned(setup, block)
        setup = setup._replace(format=format_)
        if (fading := self._fading_taps) is not None:
            self._refuse_other_channels(format_, self._taps, fading)
            outgoing = self._build(fading, format_, block).engine
        self._outgoing = outgoing
        self._install(setup)
        self._settled = True

    def _install(self, setup: _Setup) -> None:
        self._setup, self._engine = setup, setup.engine
        self._planned_block = 0 if self._block_size else setup.block
        self._expect(setup.format.shape)

    def _workload(
        self, taps: Array, prepared: _core.Taps, format_: Format, block: int
    ) -> _core.StreamWorkload:
        channels = math.prod(format_.output_shape(taps, self._axis))
        two_tracks = format_.dtype.kind == "c" and taps.dtype.kind != "c"
        return _core.StreamWorkload(prepared, block, channels * (2 if two_tracks else 1))

    def _build(
        self,
        taps: Array,
        format_: Format,
        block: int,
        scheme: Scheme | None = None,
        prepared: _core.Taps | None = None,
    ) -> _Setup:
        shape = format_.output_shape(taps, self._axis)
        prepared = prepared or formats.prepare(taps, self._axis, format_.dtype)
        scheme = scheme or self._workload(taps, prepared, format_, block).choose(self._method)
        engine = _core.StreamEngine(prepared, scheme, shape, 1 + (format_.dtype.kind == "c"), block)
        return _Setup(taps, prepared, format_, block, scheme, engine)

    def _replanned(self, setup: _Setup, block: int) -> _Setup:
        workload = self._workload(setup.taps, setup.prepared, setup.format, block)
        best = workload.choose(self._method)
        if workload.nanoseconds(best) < _WORTHWHILE * workload.nanoseconds(setup.scheme):
            return self._build(setup.taps, setup.format, block, best, setup.prepared)
        setup.engine.expect_block(block)
        return setup._replace(block=block)

    def _replan(self, block: int) -> None:
        """Called when the blocks' length has changed for good."""
        assert self._setup
        setup = self._replanned(self._setup, block)
        if setup.engine is not self._setup.engine:
            setup.engine.restore(self._setup.engine.history())
        self._install(setup)

    def _engines(self) -> list[_core.StreamEngine]:
        engines = (self._engine, None if self._fading_taps is None else self._outgoing)
        return [engine for engine in engines if engine is not None]

    def _histories(self) -> list[Array]:
        return [engine.history() for engine in self._engines()]

    def _restore(self, histories: list[Array]) -> None:
        for engine, history in zip(self._engines(), histories, strict=True):
            engine.restore(history)

    def _clear(self) -> None:
        if self._setup:
            self._setup.engine.reset()
        self._outgoing = self._outgoing_taps = None
        self._fade_done = self._fade_length = 0
        self._has_input = False
        self._settled = self._settled and self._is_declared

    def _blend(self) -> Array:
        """The one filter that gives the output of this moment."""
        if (fading := self._fading_taps) is None:
            return self._taps
        weight = self._fade_done / self._fade_length
        return _add_taps((1 - weight) * fading, weight * self._taps, self._axis)

    def _refuse_other_channels(self, format_: Format, taps: Array, old_taps: Array) -> None:
        shape, old_shape = (format_.output_shape(t, self._axis) for t in (taps, old_taps))
        if shape != old_shape:
            raise ValueError(
                f"taps of shape {taps.shape} would change the output's channels from {old_shape} "
                f"to {shape}: keep as many filters, or start a new stream"
            )

    def _change_taps(self, old: _Setup, taps: Array, fade: int) -> None:
        formats.refuse_complex(taps, old.format.dtype, "taps")
        self._refuse_other_channels(old.format, taps, old.taps)
        history = max(self._histories(), key=lambda kept: kept.shape[1])
        setup = self._build(taps, old.format, old.block)
        if fade and self._fading_taps is not None:
            old = self._build(self._blend(), old.format, old.block)
            old.engine.restore(history)
        setup.engine.restore(history)
        self._taps = taps
        self._outgoing_taps, self._outgoing = (old.taps, old.engine) if fade else (None, None)
        self._install(setup)


def _add_taps(first: Array, second: Array, axis: int) -> Array:
    """The sum of two sets of filters, of any lengths."""
    rows = [np.moveaxis(taps, axis if taps.ndim > 1 else 0, -1) for taps in (first, second)]
    length = max(taps.shape[-1] for taps in rows)
    padded = [np.pad(t, [(0, 0)] * (t.ndim - 1) + [(0, length - t.shape[-1])]) for t in rows]
    total: Array = padded[0] + padded[1]
    return np.moveaxis(total, -1, axis if total.ndim > 1 else 0)


def _checked_block_size(block_size: int | None) -> int | None:
    if block_size is None:
        return None
    if not 1 <= (size := _core.whole_number(block_size, "block_size")) <= _MAX_BLOCK:
        raise ValueError(f"block_size={size}: give a length from 1 to {_MAX_BLOCK:,}, or None")
    return size


def _checked_channels(channels: int | Sequence[int] | None) -> int | tuple[int, ...] | None:
    if channels is None:
        return None
    is_shape = isinstance(channels, tuple | list)
    given: Any = channels if is_shape else [channels]
    sizes = tuple(_core.whole_number(size, "channels") for size in given)
    if min(sizes, default=1) < 1 or math.prod(sizes) > formats.MAX_CHANNELS:
        raise ValueError(f"channels={channels}: a stream takes 1 to {formats.MAX_CHANNELS:,}")
    return sizes if is_shape else sizes[0]


def _checked_type(dtype: DTypeLike) -> np.dtype[Any]:
    return _core.working_type(_core.checked_array(np.empty(0, dtype), 0, "the stream"))
