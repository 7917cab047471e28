"""The options that choose a filter, shared by `filter`, `design` and `live`."""

import warnings
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

import firlane as fl
from firlane._cli import equaliser, taps_files, values

Floats = NDArray[np.float64]

CONVOLUTION_METHODS = ("auto", "direct", "overlap-add", "partitioned")
_BAND_NAMES = {
    "lowpass": "low-pass",
    "highpass": "high-pass",
    "bandpass": "band-pass",
    "bandstop": "band-stop",
}
_DESIGN_OPTIONS = ("numtaps", "window", "transition", "attenuation", "design", "ripple")
_AUDIBLE_DELAY = 0.02  # seconds; more is heard as an echo of one's own voice
_TOLERATED_ERROR = 0.03  # of the peak gain: a quarter of a decibel


class _Once(Action):
    """argparse would keep only the last of two notches, silently."""

    def __call__(
        self, parser: ArgumentParser, args: Namespace, value: object, flag: str | None = None
    ) -> None:
        if getattr(args, self.dest) is not None:
            parser.error(f"{flag} is given twice: apply one filter per command, and pipe them")
        setattr(args, self.dest, value)


def add_arguments(
    parser: ArgumentParser, *, required: bool = True, taps_action: type[Action] = _Once
) -> None:
    hz = values.frequency
    group = parser.add_argument_group("the filter (one of these; 1k and 1.5kHz are frequencies)")
    add: Callable[..., object]
    add = partial(group.add_mutually_exclusive_group(required=required).add_argument, action=_Once)
    add("--lowpass", metavar="HZ", type=hz, nargs=1, help="keep what is below HZ")
    add("--highpass", metavar="HZ", type=hz, nargs=1, help="keep what is above HZ")
    add("--bandpass", metavar=("LO", "HI"), type=hz, nargs=2, help="keep LO to HI")
    add("--bandstop", metavar=("LO", "HI"), type=hz, nargs=2, help="remove LO to HI")
    add(
        "--eq",
        metavar="CURVE",
        type=equaliser.curve,
        help="follow points of HZ:DB, such as 100:6,1k:0,8k:-3, or a file: a GraphicEQ line or a "
        "table of frequency and dB",
    )
    add(
        "--taps",
        metavar="FILE",
        action=taps_action,
        help="a coefficient file or an impulse response",
    )

    add = parser.add_argument_group("its details").add_argument
    add(
        "--transition",
        metavar="HZ",
        type=hz,
        help="the width from pass band to stop band (default: a fifth of the narrowest band)",
    )
    add(
        "--attenuation",
        metavar="DB",
        type=values.decibels,
        help="how far down the stop band is (default: 80)",
    )
    add(
        "--numtaps",
        metavar="N",
        type=values.whole_number(1, 2**22),
        help="the length, instead of --transition and --attenuation",
    )
    add(
        "--window",
        metavar="NAME",
        type=values.window,
        help="rectangular, hann, hamming, blackman or kaiser:BETA",
    )
    add(
        "--design",
        choices=("window", "equiripple"),
        help="equiripple is about a third shorter, by allowing --ripple (default: window)",
    )
    add(
        "--ripple",
        metavar="DB",
        type=values.decibels,
        help="equiripple's pass-band ripple, peak to peak (default: 0.1)",
    )
    add(
        "--phase",
        choices=("linear", "minimum"),
        help="minimum keeps the gain and removes the delay (default: linear, or as --taps has it)",
    )
    add("--invert", action="store_true", help="undo the --eq curve, such as a microphone's")
    add("--gain", metavar="DB", type=values.decibels, default=0.0, help="raise or lower the level")
    taps_files.add_format_argument(add)
    add(
        "--resample-taps",
        action="store_true",
        help="convert a --taps file that was made for another sample rate",
    )


@dataclass(frozen=True)
class Filter:
    """Taps as (channels, taps), with --gain applied."""

    taps: Floats
    description: str
    lead: int = 0  # taps that resampling put before the original first one
    band: float = 0.5  # how far up that resampling kept the gain, in cycles per sample
    removed_delays: tuple[float, ...] = ()  # by --phase minimum, from each channel that sounds
    minimum_phase: bool = False  # then it has no delay to remove, even if its taps mirror

    @property
    def length(self) -> int:
        return int(self.taps.shape[1])

    @property
    def linear_phase_delay(self) -> float | None:
        """The delay in samples, if the taps mirror about their middle."""
        if self.minimum_phase:
            return None
        tolerance = 1e-6 * np.abs(self.taps).max(axis=1)
        # Programs that design by FFT centre an even length on tap M/2, and leave tap 0 unpaired.
        for first in (0, 1) if self.length % 2 == 0 and self.length > 2 else (0,):
            part = self.taps[:, first:]
            mismatch = [np.abs(part + sign * part[:, ::-1]).max(axis=1) for sign in (1, -1)]
            unpaired = np.abs(self.taps[:, :first]).sum(axis=1)
            if np.all((np.minimum(*mismatch) <= tolerance) & (unpaired <= 1e3 * tolerance)):
                return (self.length - 1 + first) / 2
        return None

    def without_lead(self) -> "Filter":
        """For a file or a sound card, where no tap can come before time 0."""
        if not self.lead:
            return self
        mirrored = self.linear_phase_delay is not None
        taps, error = taps_files.without_lead(self.taps, self.lead, self.band, mirrored=mirrored)
        if error > _TOLERATED_ERROR:
            warnings.warn(
                f"{self.description} starts too abruptly to keep both its timing and its gain, "
                f"which is off by up to {error:.0%} of its peak: put 1 ms of silence around it, "
                "or add --phase minimum",
                stacklevel=2,
            )
        return replace(self, taps=taps, lead=0)

    def output_channels(self, channels: int) -> int:
        filters = len(self.taps)
        if 1 not in (filters, channels) and filters != channels:
            raise ValueError(
                f"{self.description} has {filters} channels but the audio has {channels}: "
                f"give taps with 1 or {channels} channels"
            )
        return max(filters, channels)


def gain_factor(args: Namespace) -> float:
    return float(10 ** (args.gain / 20))


def band(args: Namespace) -> tuple[str, list[float]] | None:
    """The kind of band filter that was asked for, and its cutoffs."""
    return next(((kind, getattr(args, kind)) for kind in _BAND_NAMES if getattr(args, kind)), None)


def describe(args: Namespace) -> str:
    if chosen := band(args):
        name = f"{_BAND_NAMES[chosen[0]]} {' to '.join(map(values.hertz, chosen[1]))}"
    elif args.eq:
        name = f"equaliser {args.eq.path or 'of ' + values.plural(len(args.eq.typed), 'point')}"
        name = f"inverted {name}" if args.invert else name
    else:
        name = str(args.taps)
    name = f"equiripple {name}" if args.design == "equiripple" else name
    return f"minimum-phase {name}" if args.phase == "minimum" else name


def refuse(args: Namespace, options: tuple[str, ...], reason: str) -> None:
    """An option that would do nothing is a mistake, not something to pass over."""
    for option in options:
        if getattr(args, option) is not None and getattr(args, option) is not False:
            raise ValueError(f"--{option.replace('_', '-')} does not apply {reason}: leave it out")


def refuse_design_options(args: Namespace, reason: str) -> None:
    refuse(args, (*_DESIGN_OPTIONS, "phase"), reason)


def check_frequencies(args: Namespace, fs: float) -> None:
    """Check a band or an equaliser against the sample rate."""
    refuse(args, ("resample_taps",), "without --taps")
    if args.eq:
        args.eq.invert = args.invert
    else:
        refuse(args, ("invert",), "without --eq")
    if args.eq and args.eq.path:  # A file serves every rate: its higher points go unused.
        args.eq.format = args.format
        return
    refuse(args, ("format",), "without --taps")
    option, freqs = band(args) or ("eq", [hertz for hertz, _ in args.eq.typed])
    if max(freqs) > fs / 2 or (max(freqs) == fs / 2 and option != "eq"):
        raise ValueError(
            f"--{option} {values.hertz(max(freqs))} is too high for a sample rate of "
            f"{values.hertz(fs)}: give a frequency below {values.hertz(fs / 2)}"
        )
    if option != "eq" and len(freqs) == 2 and freqs[0] >= freqs[1]:
        raise ValueError(
            f"--{option} {freqs[0]:g} {freqs[1]:g}: give the lower frequency first, then a higher"
        )


def load(args: Namespace) -> taps_files.Loaded | None:
    """The --taps file, if one was given. It is read first, as it may settle the sample rate."""
    if args.taps is None:
        return None
    refuse(args, (*_DESIGN_OPTIONS, "invert"), "to --taps")
    return taps_files.load(args.taps, args.format)


def build(args: Namespace, fs: float, loaded: taps_files.Loaded | None) -> Filter:
    description, lead, kept_band = describe(args), 0, 0.5
    if loaded is None:
        check_frequencies(args, fs)
        taps = np.atleast_2d(_design(args, fs))
    else:
        taps = loaded.taps
        if taps.dtype.kind == "c":
            raise ValueError(f"{args.taps} holds complex taps, but audio is real: give real taps")
        if loaded.fs is None:
            refuse(args, ("resample_taps",), f"to {args.taps}, which states no sample rate")
        elif not taps_files.same_rate(loaded.fs, fs):
            if not args.resample_taps:
                raise ValueError(
                    f"{args.taps} is for {loaded.fs:.10g} Hz but the audio is at {fs:.10g} Hz: "
                    "add --resample-taps to convert it"
                )
            centre = Filter(taps, description).linear_phase_delay
            taps, lead = taps_files.resample(taps, loaded.fs, fs, centre)
            kept_band = 0.93 * min(loaded.fs / fs, 1) / 2
            description += f" resampled from {values.hertz(loaded.fs)}"
        if args.phase == "linear" and Filter(taps, description).linear_phase_delay is None:
            raise ValueError(f"--phase linear cannot change the phase of {args.taps}: leave it out")
    chosen = Filter(taps, description, lead, kept_band)
    chosen = _in_minimum_phase(chosen) if args.phase == "minimum" else chosen
    return replace(chosen, taps=chosen.taps * gain_factor(args))


def _in_minimum_phase(old: Filter) -> Filter:
    """A channel loses the delay at which its old taps best match its new ones."""
    taps, shared = fl.design.minimum_phase(old.taps), old.linear_phase_delay
    delays = [
        shared or int(np.abs(fl.convolve(before, after[::-1])).argmax()) - len(after) + 1
        for before, after in zip(old.taps, taps, strict=True)
        if before.any()
    ]
    removed = tuple(delay - old.lead for delay in delays)
    return Filter(taps, old.description, removed_delays=removed, minimum_phase=True)


def warn_of_lost_delay(filters: list[Filter], fs: float) -> None:
    """The delay between two ears' responses, or two speakers', is what places the sound."""
    delays = [delay for each in filters for delay in each.removed_delays]
    if delays and (lost := max(delays) - min(delays)) >= 1:
        warnings.warn(
            f"--phase minimum removes a delay of {values.plural(lost, 'sample')} "
            f"({1000 * lost / fs:.3g} ms) between the channels of the taps: leave it out if that "
            "matters, as between two ears",
            stacklevel=2,
        )


def delay_advice(chosen: Filter, fs: float) -> str | None:
    """For live sound: how to be rid of the filter's delay, if that would be heard."""
    seconds = (chosen.linear_phase_delay or 0) / fs
    if seconds <= _AUDIBLE_DELAY:
        return None
    delay = f"{seconds:.2g} s" if seconds >= 0.9995 else f"{1000 * seconds:.0f} ms"
    return f"this filter delays the sound by {delay}: --phase minimum removes that"


def _design(args: Namespace, fs: float) -> Floats:
    given = {name: getattr(args, name) for name in _DESIGN_OPTIONS}
    given = {name: value for name, value in given.items() if value is not None}
    method = given.pop("design", "window")
    if method == "equiripple":
        refuse(args, ("eq", "window"), "to --design equiripple")
    else:
        refuse(args, ("ripple",), "without --design equiripple")
        if args.numtaps is not None:
            refuse(args, ("transition", "attenuation"), "when --numtaps fixes the length")
    if chosen := band(args):
        design: Callable[..., Floats] = getattr(fl.design, chosen[0])
        with values.in_command_line_terms():
            return design(*chosen[1], fs=fs, method=method, **given)
    refuse(args, ("transition", "attenuation"), "to --eq, whose detail --numtaps sets")
    taps = equaliser.design(args.eq, fs, given)
    if args.eq.path:
        equaliser.warn_of_boost(args.eq, taps, fs, args.gain)
    return taps
