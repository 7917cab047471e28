"""Filters for firlane's resampler that imitate those of soxr, fitted to its measured responses.

Each is a sinc under a Kaiser window, whose response first reaches zero at the lower Nyquist
frequency. Its beta and length are those with the least worst error against the impulse responses
of soxr 1.2 at 65 ratios, among the ones whose stop band is at least as deep.
"""

import math

from firlane._resampling.filters import QUALITIES, Quality

QQ, LQ, MQ, HQ, VHQ = 0, 1, 2, 4, 6

_FLAT_EDGE = 0.78
_MOST_PHASES = 448  # enough for the usual rates. A clip would not repay a larger table.
_SHORT_BETA = 1.0  # 9 dB, as soxr's stop band goes on falling away from its edge


def _fitted(name: str, beta: float, length: float, degree: int, segment_bits: int) -> Quality:
    """`length` is in samples of the lower rate."""
    half_transition = math.hypot(beta, math.pi / 2) / (math.pi * length)
    flat_share = 1 - 2 * half_transition * (1 + _FLAT_EDGE)
    return Quality(
        name,
        flat_share,
        beta,
        _FLAT_EDGE,
        degree,
        segment_bits,
        most_phases=_MOST_PHASES,
        short_beta=_SHORT_BETA,
        needs_double=name == "VHQ",  # the rounding of float32 would hide what it adds
    )


# soxr's window depends a little on the ratio. So each quality has a filter for ratios of small
# whole numbers, one for most others, and one for lowering the rate a long way.
_FILTERS = {
    QQ: (QUALITIES["fast"],) * 3,  # soxr's is a cubic with no filter, and is not imitated
    LQ: (_fitted("LQ", 13.0, 50.0, 2, 6),) * 3,
    MQ: (_fitted("MQ", 13.0, 194.0, 2, 6),) * 3,
    HQ: (
        _fitted("HQ", 13.8, 205.2, 2, 7),
        _fitted("HQ", 14.2, 210.8, 2, 7),
        _fitted("HQ", 14.7, 217.8, 2, 7),
    ),
    VHQ: (
        _fitted("VHQ", 19.6, 282.3, 3, 7),
        _fitted("VHQ", 19.9, 286.5, 3, 7),
        _fitted("VHQ", 20.4, 293.5, 3, 7),
    ),
}
_LARGEST_SMALL_TERM = 5
_LONG_WAY = 12  # inputs for each output
# From 4 outputs an input up to this, soxr's response is its usual one times another, which stops at
# an eighth of the new rate. Further up, that second one hardly reaches the band.
_DOUBLED_UP_TO = 4.6

# With vr=True, soxr has one quality, flat to 90% and about 116 dB down.
VARIABLE_RATE = QUALITIES["high"]


def filter_for(quality: int, up: int, down: int) -> Quality:
    small, most, far = _FILTERS[quality]
    if max(up, down) <= _LARGEST_SMALL_TERM and down < 4 * up:
        return small
    if quality != QQ and 4 * down < up < _DOUBLED_UP_TO * down:
        return most._replace(second_band=up / (4 * down))
    return far if down > _LONG_WAY * up else most
