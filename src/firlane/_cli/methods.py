"""The ways `firlane filter` can turn blocks of samples into filtered blocks.

Each is a `pipeline.Stage`. The change of scale from input to output rides on the taps.
"""

import functools
import threading
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np

import firlane as fl
from firlane._cli import equaliser, filter_options, routing, values
from firlane._cli.pipeline import BLOCK_SAMPLES, MakeStage, Stage, reusing, working_type
from firlane._io.audio import AudioReader, Encoding
from firlane._io.audio.encoding import Samples

BRICKWALL_LIMIT = 2**26  # samples in all channels
_LARGEST_BLOCK_SAMPLES = 2**20


def choose(args: Namespace) -> MakeStage:
    """Check the options and read the taps, once for all the files."""
    if args.method != "mask":
        filter_options.refuse(args, ("fft_size", "overlap"), "without --method mask")
    if args.method in filter_options.CONVOLUTION_METHODS:
        return reusing(_Convolutions(args))

    reason = f"to --method {args.method}, which uses no taps"
    filter_options.refuse(args, ("taps", "matrix"), reason)
    filter_options.refuse_design_options(args, reason)
    if args.mode != "same":
        filter_options.refuse(args, ("mode",), reason)

    def make_stage(source: AudioReader, target: Encoding) -> Stage:
        filter_options.check_frequencies(args, source.rate)
        scale = filter_options.gain_factor(args) * target.step_scale / source.encoding.carrier_scale
        dtype = working_type(source.encoding, target)
        return (Mask if args.method == "mask" else Brickwall)(args, source, scale, dtype)

    return make_stage


class _Convolutions:
    """Makes each file's `Convolution`, designing once for each sample rate."""

    def __init__(self, args: Namespace) -> None:
        self._args = args
        self._choice = routing.Choice(args)
        self._designing = threading.Lock()
        self._designs: dict[int, list[filter_options.Filter] | ValueError] = {}
        self._routed = functools.cache(self._route)

    def __call__(self, source: AudioReader, target: Encoding) -> "Convolution":
        with self._designing:
            routed = self._routed(source.rate, source.channels)
        scale = target.step_scale / source.encoding.carrier_scale
        dtype = working_type(source.encoding, target)
        return Convolution(routed, source, self._args.method, scale, dtype)

    def _route(self, rate: int, channels: int) -> routing.Routing:
        if rate not in self._designs:
            try:
                self._designs[rate] = self._choice.filters(rate)
            except ValueError as error:  # a design may take seconds to fail
                self._designs[rate] = error
        design = self._designs[rate]
        if isinstance(design, ValueError):
            raise ValueError(str(design))
        return self._choice.route(design, channels, self._args.mode)


class Convolution:
    """FIR taps. The mode picks a window of the full convolution."""

    def __init__(
        self,
        routed: routing.Routing,
        source: AudioReader,
        method: str,
        scale: float,
        dtype: np.dtype[Any],
    ) -> None:
        self.rate, self.channels, self.detail = source.rate, routed.outputs, routed.length
        widest = max(source.channels, routed.outputs)
        samples = max(BLOCK_SAMPLES, 2 * routed.length * widest)
        self.block_frames = min(1 << (samples - 1).bit_length(), _LARGEST_BLOCK_SAMPLES) // widest
        self.reach = routed.length - 1
        self._width = source.channels if routed.crosses else routed.outputs
        self._head = self._to_skip = routed.skip
        self._tail = routed.length - 1 if routed.mode == "full" else routed.skip
        self.added_frames = self._tail - self._to_skip
        self._dtype = dtype
        self._started = False
        self._filter = routed.stream(method, self.block_frames, dtype, scale)
        if routed.length == 1 and not routed.crosses:
            # One tap is a gain. The kernels would flush subnormal samples and lose a zero's sign.
            self._filter, self._gain = None, (routed.taps[:, 0] * scale).astype(dtype)
        effect = {"same": "delay removed", "causal": "delay kept", "full": "delay and tail kept"}
        self.title = routed.description
        self.summary = (
            f"{routed.description}, {values.plural(routed.length, 'tap')}, "
            f"mode {routed.mode} ({effect[routed.mode]})"
        )

    def restart(self) -> None:
        if self._filter is not None and self._started:
            self._filter.reset()
        self._started, self._to_skip = False, self._head

    def process(self, block: Samples) -> Samples:
        self._started = True
        if block.shape[1] != self._width:
            block = np.broadcast_to(block, (len(block), self._width))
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

    added_frames = detail = 0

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
            mask = equaliser.gains(args.eq, np.fft.rfftfreq(size) * source.rate)
        if args.mix is not None:
            mask = args.mix * mask + (1 - args.mix)
        with values.in_command_line_terms():
            self._filter = fl.spectral.MaskFilter(mask * scale, overlap=overlap, axis=0)
        self._dtype = dtype
        self._started = False
        self.rate, self.channels, self.reach = source.rate, source.channels, size
        self.block_frames = BLOCK_SAMPLES // self.channels
        self.title = filter_options.describe(args) + routing.describe_mix(args.mix)
        self.summary = f"{self.title}, mask on frames of {size} overlapping by {overlap}"

    def process(self, block: Samples) -> Samples:
        self._started = True
        result: Samples = self._filter.process(block.astype(self._dtype, copy=False))
        return result

    def finish(self) -> Iterator[Samples]:
        if self._started:
            yield self._filter.flush()


class Brickwall:
    """One FFT over the whole signal, which must therefore be held in memory."""

    added_frames = detail = 0

    def __init__(
        self, args: Namespace, source: AudioReader, scale: float, dtype: np.dtype[Any]
    ) -> None:
        chosen = filter_options.band(args)
        if chosen is None:
            raise ValueError("--method brickwall only keeps or removes: for --eq use --method mask")
        self._kind, self._cutoffs = chosen
        self.rate, self._scale, self._dtype, self._mix = source.rate, scale, dtype, args.mix
        self._blocks: list[Samples] = []
        self._frames = 0
        self.channels, self.reach = source.channels, source.rate  # it rings for long
        self.block_frames = BLOCK_SAMPLES // self.channels
        self.title = filter_options.describe(args) + routing.describe_mix(args.mix)
        self.summary = f"{self.title}, brickwall"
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
                kept = fl.spectral.brickwall(channel, fs=self.rate, **kept_range)
                wet = channel - kept if self._kind == "bandstop" else kept
                channel[:] = (
                    wet if self._mix is None else self._mix * wet + (1 - self._mix) * channel
                )
            signal *= self._scale
        for start in range(0, len(signal), self.block_frames):
            yield signal[start : start + self.block_frames]

    def _check_length(self, frames: int) -> None:
        if frames * self.channels > BRICKWALL_LIMIT:
            minutes = BRICKWALL_LIMIT / self.channels / self.rate / 60
            raise ValueError(
                f"--method brickwall holds the whole signal in memory, and its limit is "
                f"{BRICKWALL_LIMIT:,} samples ({minutes:.1f} minutes of this audio): "
                "leave it out to stream any length"
            )
