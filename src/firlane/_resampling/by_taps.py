"""A change of rate by whole numbers through one filter: the caller's, or the default."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from firlane._engine import instruction_set, prepare_taps
from firlane._streams import format as formats

from . import default_taps
from .cascade import ENDLESS, Cascade
from .plan import ResamplingPlan, StagePlan, ratio_text
from .polyphase import Polyphase

if TYPE_CHECKING:
    from firlane._support.types import Array

LARGEST_FACTOR = 1 << 31
LARGEST_TERM = 1 << 20  # in lowest terms

NO_CHANNELS = np.ones(1)  # stands for a filter that is designed here


class ByTaps(NamedTuple):
    """y[j] = the sum over i of taps[start + j * down - i * up] * x[i]."""

    up: int
    down: int
    given: Array | None  # None is the default filter, and then the ratio is in lowest terms
    tap_count: int
    start: int
    mode: str
    method: str
    axis: int

    @property
    def taps(self) -> Array:
        return default_taps.whole_filter(self.up, self.down) if self.given is None else self.given

    @property
    def channel_taps(self) -> Array:
        """Taps with the channels and the kind of type that the filter has."""
        return NO_CHANNELS if self.given is None else self.given

    @property
    def keeps_delay(self) -> bool:
        return self.mode == "causal"

    @property
    def needs_double(self) -> bool:
        return False

    def steady_terms(self) -> tuple[int, int] | None:
        """(up, down), if the outputs number ceil(inputs * up / down)."""
        return None if self.mode == "full" else (self.up, self.down)

    def outputs(self, inputs: int) -> int:
        if self.mode != "full" or inputs == 0:
            return -(-inputs * self.up // self.down)
        return -(-((inputs - 1) * self.up + self.tap_count) // self.down)

    def history(self) -> int:
        """The inputs that a stream keeps."""
        return -(-self.tap_count // self.up)

    def reach(self) -> tuple[int, int, int, int]:
        """(up, down, start, span): output j uses x[i] only if 0 <= start + j*down - i*up < span."""
        return self.up, self.down, self.start, self.tap_count

    def for_channels(self, taps: Array, axis: int) -> ByTaps:
        """The same for some of the channels, whose share of `channel_taps` is given."""
        return self._replace(given=None if self.given is None else taps, axis=axis)

    def leg(self, dtype: np.dtype[Any], output: int) -> tuple[Cascade, int]:
        """The cascade that makes this output, and the first one that it does not make."""
        if self.is_shared():
            options = self.up, self.down, self.mode, self.method
            return _shared_cascade(*options, dtype, instruction_set()), ENDLESS
        return self._build(dtype), ENDLESS

    def is_shared(self) -> bool:
        """Whether calls and streams share one cascade, which is kept."""
        return self.given is None and max(self.up, self.down) <= default_taps.LARGEST_CACHED

    def is_excerpted(self) -> bool:
        """Whether a call makes only the taps that it meets."""
        return self.given is None and max(self.up, self.down) > default_taps.LARGEST_SUMMED

    def cascade_for_call(
        self, dtype: np.dtype[Any], x: Array, first: int, count: int, zeros: bool
    ) -> Cascade:
        """For `count` outputs from `first` on alone. `zeros` tells that x is padded with those."""
        if self.given is not None:
            return self._build(dtype, count, x.size // max(x.shape[self.axis], 1))
        if first or not self.is_excerpted():
            return self.leg(dtype, first)[0]
        count, inputs = max(count, 1), max(x.shape[self.axis], 1)
        part = range(self.tap_count)
        if zeros:
            part = default_taps.part_met(self.up, self.down, self.start, count, inputs)
        return self.excerpt(dtype, part, 0, count)

    def excerpt(self, dtype: np.dtype[Any], part: range, first: int, count: int) -> Cascade:
        """For a part of the default filter alone, and `count` outputs. Its output 0 is `first`."""
        start = self.start + first * self.down - part.start
        rows = default_taps.rows(self.up, self.down, part, start, count, np.finfo(dtype).dtype)
        taps = formats.prepare(rows, 0, dtype)
        return Cascade([Polyphase(taps, self.up, self.down, start, len(part))])

    def _build(self, dtype: np.dtype[Any], outputs: int = 0, rows: int = 1) -> Cascade:
        prepared = prepare_taps(self.taps, self.axis, dtype)
        if not prepared.finite:
            formats.refuse_not_finite(self.taps)  # borrowed taps have not been checked
            raise formats.not_finite_in(dtype)
        # The full result ends with the last input's last tap, which may come before the next input.
        wait = self.up - self.tap_count if self.mode == "full" else 0
        direct = Polyphase(prepared, self.up, self.down, self.start, wait=wait)
        if self.method == "direct":
            return Cascade([direct], prepared)
        from .overlap_save import quickest

        forced = self.method == "overlap-save"
        return Cascade([quickest(direct, outputs, max(rows, 1), forced)], prepared)

    def with_ratio(self, up: Any, down: Any, glide: int, output: int) -> ByTaps:
        raise ValueError('set_ratio needs a quality: make the Resampler with one, such as "high"')

    def restarted(self) -> ByTaps:
        return self

    def saved(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in ("up", "down", "mode", "method", "axis")}
        return {**fields, "taps": formats.pack(self.given)}

    def delay(self) -> float:
        """In outputs, if the taps are symmetric."""
        return 0.0 if self.mode == "same" else (self.tap_count - 1) / 2 / self.down

    def plan(self, dtype: np.dtype[Any]) -> ResamplingPlan:
        span = 0 if self.method == "direct" else self.leg(dtype, 0)[0].stages[0].span
        method = "overlap-save" if span else "direct"
        stage = StagePlan(ratio_text(self.up, self.down), method, self.history(), span)
        return ResamplingPlan((stage,), self.start // self.up)

    def __str__(self) -> str:
        return f"{self.up}/{self.down}, {self.tap_count} taps, mode {self.mode!r}"


def by_taps(up: int, down: int, taps: Array | None, mode: str, method: str, axis: int) -> ByTaps:
    check_factors(up, down)
    if taps is None:
        common = math.gcd(up, down)
        up, down = up // common, down // common
    count = default_taps.tap_count(up, down) if taps is None else formats.tap_count(taps, axis)
    start = (count - 1) // 2 if mode == "same" else 0
    return ByTaps(up, down, taps, count, start, mode, method, axis)


def check_factors(up: int, down: int) -> None:
    advice = 'or a quality such as "high"'
    if not (1 <= up <= LARGEST_FACTOR and 1 <= down <= LARGEST_FACTOR):
        raise ValueError(
            f"up={up} and down={down}: give whole numbers from 1 to {LARGEST_FACTOR:,}, {advice}"
        )
    if max(up, down) // math.gcd(up, down) > LARGEST_TERM:
        raise ValueError(
            f"up={up} and down={down}: use a ratio whose lowest terms are within "
            f"{LARGEST_TERM:,}, {advice}"
        )


@functools.lru_cache(maxsize=8)
def _shared_cascade(
    up: int, down: int, mode: str, method: str, dtype: np.dtype[Any], instruction_set: str
) -> Cascade:
    return by_taps(up, down, None, mode, method, 0)._build(dtype)
