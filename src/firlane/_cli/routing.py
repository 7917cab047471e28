"""Which taps lead from which input channel to which output, in `filter` and `live`."""

import copy
import re
from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import dataclass
from typing import Any

import numpy as np

import firlane as fl
from firlane._cli import filter_options, values
from firlane._cli.filter_options import Filter, Floats

_MOST_CHANNELS = 1024


class _AnotherFile(Action):
    """Collects every --taps in `taps_files`. `taps` is the first, as other commands have it."""

    def __call__(
        self, parser: ArgumentParser, args: Namespace, value: object, flag: str | None = None
    ) -> None:
        args.taps_files = (*args.taps_files, value)
        args.taps = args.taps_files[0]


def add_arguments(parser: ArgumentParser, *, required: bool = True) -> None:
    """The options that choose a filter, and those that route it."""
    filter_options.add_arguments(parser, required=required, taps_action=_AnotherFile)
    parser.set_defaults(taps_files=())
    add = parser.add_argument_group(
        "channels",
        "Four-channel taps on stereo are true stereo: left to left, left to right, right to left,\n"
        "right to right. --taps may be given once for each input channel.",
    ).add_argument
    add(
        "--matrix",
        metavar="INxOUT",
        type=_shape,
        help="the channels of --taps lead from each of IN inputs in turn to all OUT outputs",
    )
    add(
        "--mix",
        metavar="SHARE",
        type=values.share,
        help="how much is filtered sound, such as 0.3 or 30%%; the rest is the input, in step",
    )


def _shape(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d{1,4})[xX\N{MULTIPLICATION SIGN}](\d{1,4})", text)
    if found is None or not all(1 <= int(side) <= _MOST_CHANNELS for side in found.groups()):
        raise ArgumentTypeError(
            f"{text!r} is not INxOUT: write, for example, 2x4, with sides of 1 to {_MOST_CHANNELS}"
        )
    return int(found[1]), int(found[2])


def files_read(args: Namespace) -> dict[str, str]:
    """The files that the filter comes from, each with its option."""
    curve = {args.eq.path: "--eq"} if args.eq and args.eq.path else {}
    return dict.fromkeys(args.taps_files, "--taps") | curve


def describe_mix(share: float | None) -> str:
    return "" if share is None else f", mix {100 * share:.4g}%"


@dataclass(frozen=True)
class Routing:
    """The taps for a signal, with --gain and --mix in them.

    `taps` is (outputs, inputs, length) where channels cross. Otherwise it is (outputs, length), or
    one row for all, and a single input feeds every output.
    """

    taps: Floats
    outputs: int
    description: str
    mode: str
    skip: int  # frames of the full convolution that come before the mode's first

    @property
    def length(self) -> int:
        return int(self.taps.shape[-1])

    @property
    def crosses(self) -> bool:
        return self.taps.ndim == 3

    def stream(self, method: Any, block_size: int, dtype: Any, scale: float = 1) -> Any:
        """A filter for (frames, channels) blocks: of the inputs if it crosses, else the outputs."""
        taps = self.taps * scale
        if np.abs(taps).max() > np.finfo(dtype).max:
            raise ValueError(f"{self.description} has taps too large to use: lower --gain")
        settings = {"axis": 0, "method": method, "block_size": block_size, "dtype": dtype}
        if self.crosses:
            return fl.MatrixFilter(taps, **settings)
        return fl.FIRFilter(
            taps[0] if len(taps) == 1 else taps.T, channels=self.outputs, **settings
        )


class Choice:
    """The filter that a command line asks for. Files are read at once; design waits for a rate."""

    def __init__(self, args: Namespace) -> None:
        self._args = args
        if args.taps is None:
            filter_options.refuse(args, ("matrix",), "without --taps")
        self._files = []
        for name in args.taps_files or [None]:
            own = copy.copy(args)
            own.taps = name
            self._files.append((own, filter_options.load(own)))

    @property
    def own_rate(self) -> float | None:
        """The sample rate that the taps state."""
        return next((loaded.fs for _, loaded in self._files if loaded and loaded.fs), None)

    @property
    def own_inputs(self) -> int | None:
        """The number of input channels, if the options fix it."""
        if self._args.matrix is not None:
            return int(self._args.matrix[0])
        return len(self._files) if len(self._files) > 1 else None

    def filters(self, rate: int) -> list[Filter]:
        """One for each file, or the one that is designed."""
        filters = [filter_options.build(own, rate, loaded) for own, loaded in self._files]
        filter_options.warn_of_lost_delay(filters, rate)
        return filters

    def route(self, filters: list[Filter], inputs: int, mode: str | None) -> Routing:
        delays = [each.linear_phase_delay for each in filters]
        mode = mode or ("causal" if None in delays else "same")
        # Each file is placed so that it gives what it would give alone.
        skips = [(each.length - 1) // 2 if mode == "same" else each.lead for each in filters]
        skip = max(skips)
        length = max(skip - own + each.length for each, own in zip(filters, skips, strict=True))
        padded, dry_at = [], []
        for each, own, delay in zip(filters, skips, delays, strict=True):
            before = skip - own
            padded.append(np.pad(each.taps, ((0, 0), (before, length - before - each.length))))
            dry_at += [skip if delay is None else before + int(delay)] * len(each.taps)
        taps, dry = np.concatenate(padded), np.array(dry_at)

        description = " and ".join(each.description for each in filters)
        outputs, crosses = self._outputs(filters, inputs, description)
        if crosses:
            taps = taps.reshape(inputs, outputs, length).transpose(1, 0, 2)
            dry = dry.reshape(inputs, outputs).T
            is_stereo = inputs == outputs == 2
            description += ", true stereo" if is_stereo else f", matrix {inputs}x{outputs}"
        if self._args.mix is not None:
            self._mix_in_dry(taps, dry, inputs, outputs)
        return Routing(taps, outputs, description + describe_mix(self._args.mix), mode, skip)

    def _outputs(self, filters: list[Filter], inputs: int, description: str) -> tuple[int, bool]:
        """How many there are, and whether channels cross."""
        counts = [len(each.taps) for each in filters]
        audio = f"the audio has {values.plural(inputs, 'channel')}"
        if self._args.matrix is not None:
            wanted, outputs = self._args.matrix
            flag = f"--matrix {wanted}x{outputs}"
            if wanted != inputs:
                raise ValueError(f"{flag} takes {values.plural(wanted, 'input')}, but {audio}")
            if sum(counts) != inputs * outputs:
                raise ValueError(
                    f"{flag} needs {inputs * outputs} channels of taps, but there are "
                    f"{sum(counts)} in {description}"
                )
            return outputs, True
        if len(filters) > 1:
            if len(filters) != inputs:
                raise ValueError(
                    f"--taps is given {len(filters)} times, but {audio}: give one file for each. "
                    "To apply one filter after another, pipe two commands"
                )
            if len(set(counts)) > 1:
                raise ValueError(
                    f"{description} have {' and '.join(map(str, counts))} channels: "
                    "give files with the same number, one for each output"
                )
            return (inputs, False) if counts[0] == 1 else (counts[0], True)
        if (inputs, counts[0]) == (2, 4):
            return 2, True
        if counts[0] > inputs > 1 and counts[0] % inputs == 0:
            raise ValueError(
                f"{description} has {counts[0]} channels but the audio has {inputs}: "
                "if they lead from each input to each output, "
                f"add --matrix {inputs}x{counts[0] // inputs}"
            )
        return filters[0].output_channels(inputs), False

    def _mix_in_dry(self, taps: Floats, dry_at: Any, inputs: int, outputs: int) -> None:
        """The dry signal is one more tap, on the path from each output's own input."""
        if inputs not in (1, outputs):
            raise ValueError(
                f"--mix needs an input for each output, or just one, but {inputs} channels "
                f"become {outputs}: leave it out"
            )
        rows = np.arange(len(taps))
        paths = (rows, rows % inputs) if taps.ndim == 3 else (rows,)
        taps *= self._args.mix
        taps[(*paths, dry_at[paths])] += (1 - self._args.mix) * filter_options.gain_factor(
            self._args
        )
