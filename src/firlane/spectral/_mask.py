"""Filtering frame by frame with a gain per bin, and a cross-fade between frames.

Frame k covers samples k * hop to k * hop + fft_size, where hop = fft_size - overlap. It completes
the `hop` outputs from k * hop on, and leaves its last `overlap` samples to fade into the next.
"""

# mypy: disable-error-code="overload-overlap"
from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack, overload

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._streams import format as formats
from .._streams.life_cycle import ValueStream
from ..design import _checks
from . import _arrays
from ._arrays import Array

if TYPE_CHECKING:
    from firlane._support import overloads as t


class _Carry(NamedTuple):
    """What earlier samples leave for later ones. Time is the last axis; never changed in place."""

    pending: Array  # input from the start of the next frame, shorter than a frame
    tail: Array | None = None  # the previous frame's last `overlap` outputs


class _Framer:
    """A checked mask and overlap, and the arithmetic that applies them."""

    def __init__(self, mask: ArrayLike, overlap: int) -> None:
        mask = _checks.number_array("mask", mask)
        most = _checks.MAX_FFT_SIZE // 2 + 1
        if mask.ndim != 1 or not 2 <= len(mask) <= most:
            raise ValueError(
                f"mask has shape {mask.shape}: give a 1-D array of fft_size // 2 + 1 gains "
                f"(2 to {most}), as band_mask makes"
            )
        self.mask = _checks.finite_array("mask", mask)
        self.mask[[0, -1]] = self.mask[[0, -1]].real  # each is its own mirror image
        self.size = 2 * (len(mask) - 1)
        self.overlap = _checks.integer("overlap", overlap)
        if not 0 <= self.overlap <= self.size // 2:
            raise ValueError(
                f"overlap={self.overlap} does not fit this mask's frames of {self.size} samples: "
                f"give 0 to {self.size // 2}, such as overlap={self.size // 4}"
            )
        self.hop = self.size - self.overlap
        self._tables: dict[np.dtype[Any], tuple[Array, Array, Array]] = {}

    def _gains_and_fades(self, dtype: np.dtype[Any]) -> tuple[Array, Array, Array]:
        if dtype not in self._tables:
            gains = self.mask
            if dtype.kind == "c":
                gains = np.concatenate([gains, gains[-2:0:-1].conj()])
            fade_in = (np.arange(self.overlap) / max(self.overlap, 1)).astype(np.finfo(dtype).dtype)
            self._tables[dtype] = gains.astype(np.result_type(dtype, 1j)), fade_in, 1 - fade_in
        return self._tables[dtype]

    def _filter_frames(self, samples: Array, tail: Array | None) -> Array:
        """[..., frame, sample]: each whole frame of `samples`, filtered and cross-faded."""
        gains, fade_in, fade_out = self._gains_and_fades(samples.dtype)
        frames = sliding_window_view(samples, self.size, axis=-1)[..., :: self.hop, :]
        with np.errstate(invalid="ignore"):
            spectra = _arrays.forward(frames)
            spectra *= gains
            filtered = _arrays.inverse(spectra, np.empty(frames.shape, samples.dtype))
            heads, tails = filtered[..., : self.overlap], filtered[..., self.hop :]
            heads[..., 1:, :] = heads[..., 1:, :] * fade_in + tails[..., :-1, :] * fade_out
            if tail is not None:
                heads[..., 0, :] = heads[..., 0, :] * fade_in + tail * fade_out
        return filtered

    def output_length(self, available: int) -> int:
        """How many outputs the whole frames among `available` samples complete."""
        return max(0, (available - self.overlap) // self.hop) * self.hop

    def advance(self, carry: _Carry, x: Array, out: Array) -> _Carry:
        """Write the outputs that `x` completes to the start of `out`, a batch of frames at a time.

        Writing never gets ahead of reading, so `out` may be `x` when nothing is pending.
        """
        pending, tail = carry
        channels = max(1, math.prod(x.shape[:-1]))
        step = max(1, _arrays.TILE_SAMPLES // (channels * self.size)) * self.hop
        written = 0
        for start in range(0, x.shape[-1], step):
            pending = np.concatenate(
                [pending, x[..., start : start + step]], axis=-1, dtype=pending.dtype
            )
            if count := self.output_length(pending.shape[-1]):
                filtered = self._filter_frames(pending, tail)
                target = out[..., written : written + count]
                target.reshape(*filtered.shape[:-1], self.hop)[...] = filtered[..., : self.hop]
                pending, tail = pending[..., count:], filtered[..., -1, self.hop :].copy()
                written += count
        return _Carry(pending, tail)

    def finish(self, carry: _Carry) -> Array:
        """The outputs for the pending samples, with zeros after them."""
        *channels, count = carry.pending.shape
        frames = max(1, -(-count // self.hop))
        padded = np.zeros((*channels, frames * self.hop + self.overlap), carry.pending.dtype)
        padded[..., :count] = carry.pending
        filtered = self._filter_frames(padded, carry.tail)[..., : self.hop]
        return filtered.reshape(*channels, frames * self.hop)[..., :count]


def _start(x: Array) -> _Carry:
    return _Carry(np.empty((*x.shape[:-1], 0), _arrays.result_dtype(x.dtype)))


@overload
def mask_filter(x: t.Single, mask: ArrayLike, **options: Unpack[t.Mask]) -> t.F32: ...
@overload
def mask_filter(x: t.Double, mask: ArrayLike, **options: Unpack[t.Mask]) -> t.F64: ...
@overload
def mask_filter(x: t.AnySingle, mask: ArrayLike, **options: Unpack[t.Mask]) -> t.C64: ...
@overload
def mask_filter(x: t.AnyDouble, mask: ArrayLike, **options: Unpack[t.Mask]) -> t.C128: ...
@overload
def mask_filter(x: ArrayLike, mask: ArrayLike, **options: Unpack[t.Mask]) -> Array: ...
def mask_filter(
    x: ArrayLike, mask: ArrayLike, *, overlap: int = 512, axis: int = -1, out: Array | None = None
) -> Array:
    """Multiply the spectrum of each frame of `x` by `mask`, and cross-fade the frames.

    Working memory does not grow with the signal. A NaN reaches the frames that hold it, and no
    others.

    Parameters
    ----------
    x : array_like
        The signal, real or complex.
    mask : array_like
        One gain for each bin from 0 to fs/2, as `band_mask` makes. Frames are
        ``2 * (len(mask) - 1)`` samples long. Negative frequencies get the mirror image,
        conjugated if it is complex.
    overlap : int
        The length of the linear cross-fade, at most half a frame. It hides the clicks of each
        frame's circular wrap-around; `firlane.design.from_response` makes taps that have none.
    axis : int
        The time axis.
    out : ndarray, optional
        Where to put the result. ``out=x`` works in place.

    Returns
    -------
    ndarray
        The filtered signal, with the shape and precision of `x` and no delay.

    Raises
    ------
    ValueError
        If `mask` is not a row of finite gains, or `overlap`, `axis` or `out` does not fit.
    TypeError
        If `x` does not hold numbers, or `out` has another type than the result.

    Examples
    --------
    >>> import numpy as np
    >>> import firlane as fl
    >>> t = np.arange(48000) / 48000
    >>> voice, hiss = np.sin(2 * np.pi * 1500 * t), np.sin(2 * np.pi * 12000 * t)
    >>> y = fl.spectral.mask_filter(voice + hiss, fl.spectral.band_mask(fs=48000, high=4000))
    >>> np.allclose(y[:40000], voice[:40000])
    True
    """
    x = _checks.number_array("x", x)
    axis = _checks.axis_index(axis, x.ndim, "x")
    framer = _Framer(mask, overlap)
    result = _arrays.checked_out(out, x)
    source = _arrays.safe_source(x, result).swapaxes(axis, -1)
    target = np.asarray(result).swapaxes(axis, -1)
    complete = framer.output_length(x.shape[axis])
    for group in _arrays.channel_groups(source.shape[:-1], _arrays.TILE_SAMPLES // framer.size):
        carry = framer.advance(_start(source[group]), source[group], target[group])
        target[group][..., complete:] = framer.finish(carry)
    return result


class _Maths(NamedTuple):
    """The framer's arithmetic, as the stream's life cycle calls it."""

    framer: _Framer
    axis: int

    def output_type(self, block: Array) -> np.dtype[Any]:
        return _arrays.result_dtype(block.dtype)

    def start(self, format_: formats.Format) -> _Carry:
        return _Carry(np.empty((*format_.shape, 0), format_.dtype))

    def advance(self, state: _Carry, block: Array) -> tuple[_Carry, Array]:
        shape = list(block.shape)
        shape[self.axis] = self.framer.output_length(state.pending.shape[-1] + shape[self.axis])
        out = np.empty(shape, state.pending.dtype)
        source, target = np.moveaxis(block, self.axis, -1), np.moveaxis(out, self.axis, -1)
        return self.framer.advance(state, source, target), out

    def finish(self, state: _Carry | None) -> Array:
        if state is None:
            return np.empty(0)
        return np.moveaxis(self.framer.finish(state), -1, self.axis).copy()


class MaskFilter:
    """`mask_filter` for a stream: the results of `process`, then `flush`, joined, equal it.

    A frame cannot be filtered until all of it has arrived, so `process` returns a whole number of
    hops (frame length minus `overlap`), perhaps none, and holds back less than one frame. The
    first block fixes the channels and the type until `flush` or `reset`.

    Parameters
    ----------
    mask : array_like
        One gain for each bin from 0 to fs/2, as for `mask_filter`.
    overlap : int
        The length of the cross-fade between frames, at most half a frame.
    axis : int
        The time axis of each block.

    Raises
    ------
    ValueError
        If `mask` is not a row of finite gains, or `overlap` does not fit its frames.

    Examples
    --------
    >>> import numpy as np
    >>> import firlane as fl
    >>> stream = fl.spectral.MaskFilter(fl.spectral.band_mask(fs=48000, high=4000))
    >>> [len(stream.process(np.ones(1000))) for _ in range(4)]
    [0, 0, 1536, 1536]
    >>> len(stream.flush())
    928
    """

    __slots__ = ("__dict__", "__weakref__", "_maths", "_stream")

    def __init__(self, mask: ArrayLike, *, overlap: int = 512, axis: int = -1) -> None:
        self._start(_Framer(mask, overlap), _checks.integer("axis", axis), None)

    def _start(self, framer: _Framer, axis: int, carry: _Carry | None) -> None:
        self._maths = _Maths(framer, axis)
        format_ = carry and formats.Format(carry.pending.shape[:-1], carry.pending.dtype)
        self._stream = ValueStream(self._maths, axis, "MaskFilter", format_, carry)

    def __repr__(self) -> str:
        framer = self._maths.framer
        return f"<MaskFilter: frames of {framer.size}, overlap {framer.overlap}>"

    def process(self, block: ArrayLike) -> Array:
        """Take the next block.

        Parameters
        ----------
        block : array_like
            Samples of any length, with the channels of the first block.

        Returns
        -------
        ndarray
            The output samples that the block completes, which may be none.

        Raises
        ------
        ValueError, TypeError
            If the block's channels or type do not fit the stream, which is then left as it was.
        RuntimeError
            If another thread is using the stream.
        """
        return self._stream.process(_checks.number_array("block", block))

    def flush(self) -> Array:
        """End the signal, and reset.

        Returns
        -------
        ndarray
            The samples that were still held back.
        """
        return self._stream.flush()

    def reset(self) -> None:
        """Forget the stream so far, its channels and its type."""
        self._stream.reset()

    def __getstate__(self) -> dict[str, Any]:
        (framer, axis), carry = self._maths, self._stream.snapshot()
        return {
            "version": formats.STATE_VERSION,
            "attributes": vars(self),
            "mask": formats.pack(framer.mask),
            "overlap": framer.overlap,
            "axis": axis,
            "carry": carry and [formats.pack(part) for part in carry],
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_framer" in state:  # Format 0 is the bare attributes, and names _Framer and _Carry.
            attributes = dict(state)
            del attributes["_turn"]
            self._start(*(attributes.pop(name) for name in ("_framer", "_axis", "_carry")))
        else:
            formats.check_version(state, "MaskFilter")
            attributes, carry = state["attributes"], None
            if state["carry"]:
                pending, tail = state["carry"]
                carry = _Carry(formats.unpack(pending), tail and formats.unpack(tail))
            framer = _Framer(formats.unpack(state["mask"]), state["overlap"])
            self._start(framer, state["axis"], carry)
        vars(self).update(attributes)
