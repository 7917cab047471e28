"""The ways `firlane filter` can turn blocks of samples into filtered blocks.

Blocks are (frames, channels). Each method takes the input's own type, and returns floats that
are the caller's to overwrite. The change of scale between the two rides on the taps.
"""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any, Literal, Protocol

import numpy as np

import firlane as fl
from firlane._cli import filter_options, values
from firlane._cli.filter_options import Filter
from firlane._io.audio import AudioReader, Encoding
from firlane._io.audio.encoding import LOSSY, Samples

BRICKWALL_LIMIT = 2**26  # samples in all channels
_BLOCK_SAMPLES = 2**18  # smaller blocks lose more to handing over between threads than cache wins
_LARGEST_BLOCK_SAMPLES = 2**20


class Method(Protocol):
    summary: str
    channels: int  # of the output
    block_frames: int
    added_frames: int  # how much longer than the input the output is

    def process(self, block: Samples) -> Samples: ...

    def finish(self) -> Iterator[Samples]: ...


def choose(args: Namespace, source: AudioReader, target: Encoding) -> Method:
    scale = target.step_scale / source.encoding.carrier_scale
    dtype = working_type(source.encoding, target)
    if args.method != "mask":
        filter_options.refuse(args, ("fft_size", "overlap"), "without --method mask")
    if args.method in filter_options.CONVOLUTION_METHODS:
        chosen = filter_options.build(args, source.rate, filter_options.load(args))
        return Convolution(chosen, source, args.mode, args.method, scale, dtype)

    reason = f"to --method {args.method}, which uses no taps"
    filter_options.refuse(args, ("taps",), reason)
    filter_options.refuse_design_options(args, reason)
    if args.mode != "same":
        filter_options.refuse(args, ("mode",), reason)
    filter_options.check_frequencies(args, source.rate)
    scale *= filter_options.gain_factor(args)
    return (Mask if args.method == "mask" else Brickwall)(args, source, scale, dtype)


def working_type(source: Encoding, target: Encoding) -> np.dtype[Any]:
    """Single precision where its rounding cannot show in the output."""
    coarse = target.name in LOSSY or (target.bits is not None and target.bits <= 16)
    single = target.name == "FLOAT" and source.dtype in (np.int16, np.float32)
    return np.dtype(np.float32 if coarse or single else np.float64)


class Convolution:
    """FIR taps. `mode` picks a window of the full convolution."""

    def __init__(
        self,
        chosen: Filter,
        source: AudioReader,
        mode: str | None,
        method: Literal["auto", "direct", "overlap-add", "partitioned"],
        scale: float,
        dtype: np.dtype[Any],
    ) -> None:
        mode = mode or ("causal" if chosen.linear_phase_delay is None else "same")
        self.channels = chosen.output_channels(source.channels)
        samples = max(_BLOCK_SAMPLES, 2 * chosen.length * self.channels)
        self.block_frames = min(1 << (samples - 1).bit_length(), _LARGEST_BLOCK_SAMPLES)
        self.block_frames //= self.channels
        self._to_skip = (chosen.length - 1) // 2 if mode == "same" else chosen.lead
        self._tail = chosen.length - 1 if mode == "full" else self._to_skip
        self.added_frames = self._tail - self._to_skip
        self._dtype = dtype
        self._started = False
        taps = chosen.taps.T * scale
        if np.abs(taps).max() > np.finfo(dtype).max:
            raise ValueError(f"{chosen.description} has taps too large to use: lower --gain")
        # One tap is a gain. The kernels would flush subnormal samples and lose the sign of zero.
        self._gain = taps[0].astype(dtype)
        self._filter = None
        if chosen.length > 1:
            self._filter = fl.FIRFilter(
                taps[:, 0] if len(chosen.taps) == 1 else taps,
                axis=0,
                method=method,
                block_size=self.block_frames,
                channels=self.channels,
                dtype=dtype,
            )
        effect = {"same": "delay removed", "causal": "delay kept", "full": "delay and tail kept"}
        self.summary = (
            f"{chosen.description}, {values.plural(chosen.length, 'tap')}, "
            f"mode {mode} ({effect[mode]})"
        )

    def process(self, block: Samples) -> Samples:
        self._started = True
        block = np.broadcast_to(block, (len(block), self.channels))
        if self._filter is not None:
            return self._skip(self._filter.process(block))
        with np.errstate(all="ignore"):
            result = block.astype(self._dtype, order="C")
            if np.any(self._gain != 1):
                result *= self._gain
        return result

    def finish(self) -> Iterator[Samples]:
        if self._filter is not None and self._started and self._tail:
            yield self._skip(self._filter.flush()[: self._tail])

    def _skip(self, block: Samples) -> Samples:
        skipped = min(self._to_skip, len(block))
        self._to_skip -= skipped
        return block[skipped:]


def _kept_range(kind: str, cutoffs: list[float]) -> dict[str, Any]:
    """`low` and `high` for the spectral filters. A band-stop is the rest of that range."""
    names = {"lowpass": ("high",), "highpass": ("low",)}.get(kind, ("low", "high"))
    return dict(zip(names, cutoffs, strict=True))


class Mask:
    """Gains per FFT bin on cross-faded frames."""

    added_frames = 0

    def __init__(
        self, args: Namespace, source: AudioReader, scale: float, dtype: np.dtype[Any]
    ) -> None:
        size = args.fft_size or 2048
        if size % 2:
            raise ValueError(f"--fft-size {size} is odd: give an even size, such as 2048")
        overlap = size // 4 if args.overlap is None else args.overlap
        if chosen := filter_options.band(args):
            with values.in_command_line_terms():
                mask = fl.spectral.band_mask(fs=source.rate, fft_size=size, **_kept_range(*chosen))
            mask = 1 - mask if chosen[0] == "bandstop" else mask
        else:
            mask = filter_options.equaliser_gains(args.eq, np.fft.rfftfreq(size) * source.rate)
        with values.in_command_line_terms():
            self._filter = fl.spectral.MaskFilter(mask * scale, overlap=overlap, axis=0)
        self._dtype = dtype
        self._started = False
        self.channels = source.channels
        self.block_frames = _BLOCK_SAMPLES // self.channels
        self.summary = (
            f"{filter_options.describe(args)}, mask on frames of {size} overlapping by {overlap}"
        )

    def process(self, block: Samples) -> Samples:
        self._started = True
        result: Samples = self._filter.process(block.astype(self._dtype, copy=False))
        return result

    def finish(self) -> Iterator[Samples]:
        if self._started:
            yield self._filter.flush()


class Brickwall:
    """One FFT over the whole signal, which must therefore be held in memory."""

    added_frames = 0

    def __init__(
        self, args: Namespace, source: AudioReader, scale: float, dtype: np.dtype[Any]
    ) -> None:
        chosen = filter_options.band(args)
        if chosen is None:
            raise ValueError("--method brickwall only keeps or removes: for --eq use --method mask")
        self._kind, self._cutoffs = chosen
        self._rate, self._scale, self._dtype = source.rate, scale, dtype
        self._blocks: list[Samples] = []
        self._frames = 0
        self.channels = source.channels
        self.block_frames = _BLOCK_SAMPLES // self.channels
        self.summary = f"{filter_options.describe(args)}, brickwall"
        self._check_length(source.frames or 0)

    def process(self, block: Samples) -> Samples:
        self._frames += len(block)
        self._check_length(self._frames)
        self._blocks.append(block)
        return np.empty((0, self.channels), self._dtype)

    def finish(self) -> Iterator[Samples]:
        if not self._blocks:
            return
        signal = np.concatenate(self._blocks, dtype=self._dtype)
        self._blocks.clear()
        kept_range = _kept_range(self._kind, self._cutoffs)
        with np.errstate(all="ignore"):
            for channel in signal.T:
                kept = fl.spectral.brickwall(channel, fs=self._rate, **kept_range)
                channel[:] = channel - kept if self._kind == "bandstop" else kept
            signal *= self._scale
        for start in range(0, len(signal), self.block_frames):
            yield signal[start : start + self.block_frames]

    def _check_length(self, frames: int) -> None:
        if frames * self.channels > BRICKWALL_LIMIT:
            minutes = BRICKWALL_LIMIT / self.channels / self._rate / 60
            raise ValueError(
                f"--method brickwall holds the whole signal in memory, and its limit is "
                f"{BRICKWALL_LIMIT:,} samples ({minutes:.1f} minutes of this audio): "
                "leave it out to stream any length"
            )
