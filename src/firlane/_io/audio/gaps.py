"""Stretches for which a recording has no packets, as call recorders leave them.

A packet's lag is how much later its timestamp is than the sound before it lasts. Jitter makes the
lag wander and a drifting clock makes it creep. Only a gap makes it step up and stay there.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from typing import Any

import numpy as np

from firlane._io.audio.encoding import Samples

_WINDOW = 50  # packets on each side of a step: about a second
_SHORTEST_SECONDS = 0.015  # under one lost packet of a call
_LONGEST_SECONDS = 1800
_ROUNDING_SECONDS = 0.002  # Matroska counts in milliseconds


def find(packets: Iterable[Any]) -> Iterator[tuple[int, Any]]:
    """Each of PyAV's decoded `packets`, after the number of frames that are missing before it."""
    past: deque[float] = deque(maxlen=_WINDOW)
    coming: deque[tuple[float, Any]] = deque()
    elapsed = filled = lag = 0.0  # in frames
    for newest in chain(packets, repeat(None, _WINDOW)):
        if newest is not None:
            lag = lag if newest.time is None else newest.time * newest.rate - elapsed
            coming.append((lag, newest))
            elapsed += newest.samples
        if len(coming) > _WINDOW or (coming and newest is None):
            (own, packet), gap = coming[0], 0
            shortest = _SHORTEST_SECONDS * packet.rate
            if past and own - filled - past[-1] > shortest:
                floor = min(later for later, _ in coming) - filled
                if floor - max(past) > shortest:
                    gap = _in_packets(floor - min(past), packet, max(past) - min(past))
            filled += gap
            past.append(coming.popleft()[0] - filled)
            yield gap, packet


def _in_packets(gap: float, packet: Any, jitter: float) -> int:
    """A gap is whole packets, if it is as near to that as the timestamps can tell."""
    whole: int = round(gap / max(packet.samples, 1)) * packet.samples
    return whole if abs(whole - gap) <= jitter + _ROUNDING_SECONDS * packet.rate else round(gap)


def silence(frames: int, like: Samples, rate: int, position: int) -> Iterator[Samples]:
    if frames > _LONGEST_SECONDS * rate:
        raise ValueError(
            f"after {position / rate:.1f} s its timestamps jump by {frames / rate:,.0f} s, but the "
            f"limit for a gap is {_LONGEST_SECONDS // 60} minutes: convert it to WAV with ffmpeg"
        )
    for start in range(0, frames, 1 << 14):
        yield np.zeros((min(frames - start, 1 << 14), like.shape[1]), like.dtype)
