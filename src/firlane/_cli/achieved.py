"""What a filter achieves, measured from its taps, as the rows that `firlane design` prints."""

import math
from argparse import Namespace
from itertools import pairwise

import numpy as np

import firlane as fl
from firlane._cli import equaliser, filter_options
from firlane._cli.filter_options import Filter, Floats
from firlane._cli.values import hertz, plural
from firlane.design._sinc import Ideal
from firlane.design._specification import default_transition

Row = tuple[str, str]

_POINTS_PER_RIPPLE = 128


def report(args: Namespace, chosen: Filter, fs: float) -> list[Row]:
    channels = f" x {len(chosen.taps)} channels" if len(chosen.taps) > 1 else ""
    rows = [
        ("filter", f"{chosen.description}, for a sample rate of {hertz(fs)}"),
        ("taps", f"{chosen.length}{channels}"),
        ("delay", _delay(chosen, fs)),
    ]
    if band := filter_options.band(args):
        taps = chosen.taps[0] / filter_options.gain_factor(args)
        rows += _bands(args, taps, fs, band[1], passes_dc=band[0] in ("lowpass", "bandstop"))
    elif args.eq and args.eq.path:
        for points, taps in zip(args.eq.channels, chosen.taps, strict=True):
            error, where = equaliser.worst_error(
                points, taps / filter_options.gain_factor(args), fs
            )
            text = f"followed within {error:.2f} dB (furthest at {hertz(round(where))})"
            rows.append(("curve", f"{plural(len(points), 'point')}, {text}"))
    elif args.eq:
        freqs = args.eq.channels[0][:, 0]
        levels = fl.design.response(chosen.taps[0], fs=fs, points=freqs).gain_db
        for (freq, asked), level in zip(args.eq.channels[0], levels, strict=True):
            rows.append((hertz(freq), f"{level:+z.2f} dB (asked {asked + args.gain:+g})"))
    peaks = []
    for taps in chosen.taps:
        freqs_on_grid, gain = _gain_on_grid(taps, fs, 16)
        peaks.append(f"{_db(gain.max()):+z.2f} dB")
        if args.taps is not None:
            peaks[-1] += f" at {hertz(_rounded(freqs_on_grid[gain.argmax()]))}"
    return [*rows, ("peak gain", ", ".join(peaks))]


def _delay(chosen: Filter, fs: float) -> str:
    delay = chosen.linear_phase_delay
    kind = "linear phase"
    if delay is None:
        delay = int(np.abs(chosen.taps).max(axis=0).argmax())
        kind = f"to the largest tap; {'minimum' if chosen.minimum_phase else 'not linear'} phase"
    return f"{plural(delay, 'sample')}, {1000 * delay / fs:.4g} ms ({kind})"


def _bands(
    args: Namespace, taps: Floats, fs: float, cutoffs: list[float], *, passes_dc: bool
) -> list[Row]:
    freqs, gain = _gain_on_grid(taps, fs, _POINTS_PER_RIPPLE)
    ideal = Ideal(tuple(cutoff / fs for cutoff in cutoffs), passes_dc)
    width = args.transition or default_transition(ideal) * fs
    rows = []
    for index, (start, stop) in enumerate(pairwise([0.0, *cutoffs, fs / 2])):
        passes = passes_dc == (index % 2 == 0)
        if args.numtaps is None or args.transition:
            start += width / 2 if start > 0 else 0
            stop = max(stop - (width / 2 if stop < fs / 2 else 0), start)
        else:
            start, stop = _settled(freqs, np.abs(gain - passes), start, stop)
        edges = fl.design.response(taps, fs=fs, points=[start, stop]).gain
        inside = np.concatenate([gain[(freqs >= start) & (freqs <= stop)], edges])
        span = f"{hertz(_rounded(start))} to {hertz(_rounded(stop))}"
        if (
            args.numtaps
            and not args.transition
            and (start == stop or np.abs(inside - passes).min() > 0.25)
        ):
            name = "pass band" if passes else "stop band"
            rows.append((name, f"never settles ({_db(inside.mean()):+z.1f} dB): raise --numtaps"))
        elif passes:
            ripple = _db(inside.max()) - _db(inside.min())
            text = f"{span}: ripple {ripple:.2g} dB peak to peak"
            if abs(_db(inside.mean())) > 0.5:
                text += f", at {_db(inside.mean()):+.1f} dB"
            rows.append(("pass band", text))
        else:
            rows.append(("stop band", f"{span}: attenuation {-_db(inside.max()):.1f} dB"))
    return rows


def _settled(freqs: Floats, error: Floats, start: float, stop: float) -> tuple[float, float]:
    """A band without its transitions, where only the length was asked for.

    A transition ends where the error first comes within the band's largest ripple.
    """
    inside = (freqs >= start) & (freqs <= stop)
    if not inside.any():
        return start, stop
    band_freqs, error = freqs[inside], error[inside]
    turns = np.flatnonzero((error[1:-1] <= error[:-2]) & (error[1:-1] <= error[2:])) + 1
    if not len(turns):
        turns = np.array([error.argmin()])
    first = turns[0] if start > 0 else 0
    last = turns[-1] if stop < freqs[-1] else len(error) - 1
    within = band_freqs[error <= error[first : last + 1].max()]
    return float(within[0]), float(within[-1])


def _gain_on_grid(taps: Floats, fs: float, points_per_ripple: int) -> tuple[Floats, Floats]:
    wanted = max(min(points_per_ripple * len(taps), 2**22), 4 * len(taps), 2**16)
    size = 1 << (wanted - 1).bit_length()
    return np.linspace(0, fs / 2, size // 2 + 1), np.abs(np.fft.rfft(taps, size))


def _db(gain: float) -> float:
    return 20 * math.log10(max(gain, 1e-20))


def _rounded(freq: float) -> float:
    return float(f"{freq:.5g}")
