"""What `Resampler.plan` tells."""

from __future__ import annotations

from typing import NamedTuple


class StagePlan(NamedTuple):
    """One stage of a change of rate."""

    ratio: str  # outputs for each input, as "160/147", or as a decimal if the terms are long
    method: str  # "direct", "overlap-save" or "interpolated"
    taps: int  # that an output uses
    span: int = 0  # of the transforms, if any

    def __str__(self) -> str:
        transforms = f", transforms of {self.span:,}" if self.span else ""
        return f"x {self.ratio}: {self.method}, {self.taps:,} taps an output{transforms}"


class ResamplingPlan(NamedTuple):
    """The stages of a change of rate. Printing it gives one line for each."""

    stages: tuple[StagePlan, ...]
    latency: int  # the inputs that an output waits for, beyond its own time

    @property
    def method(self) -> str:
        """ "overlap-save" if any stage uses transforms on a long block, and otherwise "direct"."""
        return "overlap-save" if any(stage.span for stage in self.stages) else "direct"

    def __str__(self) -> str:
        lines = [f"{number}. {stage}" for number, stage in enumerate(self.stages, 1)]
        return "\n".join([*lines, f"latency {self.latency:,} input samples"])


def ratio_text(up: int, down: int) -> str:
    return f"{up}/{down}" if max(up, down) < 10**7 else f"{up / down:.12g}"
