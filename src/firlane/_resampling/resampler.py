"""`Resampler`: a change of rate of a signal that arrives in blocks."""

from __future__ import annotations

from typing import TYPE_CHECKING

from firlane._engine import LAST_AXIS

from .conversion import checked_conversion
from .stream import ResamplingStream

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from firlane._support.types import Array, ResampleMode

    from .conversion import Quality, Rate, ResampleMethod
    from .plan import ResamplingPlan


class Resampler(ResamplingStream):
    """`resample` for a signal that arrives in blocks.

    The outputs of `process`, followed by those of `flush`, equal `resample` of the whole: bit for
    bit with no `quality` and the direct method, and otherwise to rounding. The first block fixes
    the channels and the type until the next reset.

    Parameters
    ----------
    up, down : int, float, Fraction or Decimal
        The new rate and the old one, or any two positive numbers in that ratio.
    taps : array_like, optional
        As for `resample`.
    quality : {"fast", "high", "best"}, optional
        As for `resample`.
    method : {"auto", "direct", "overlap-save"}, optional
        As for `resample`.
    mode : {"same", "full"}
        As for `resample`.
    axis : int
        The axis of time in each block.

    Raises
    ------
    ValueError, TypeError
        As `resample` does.

    Examples
    --------
    >>> import numpy as np
    >>> import firlane as fl
    >>> resampler = fl.Resampler(16_000, 48_000, quality="high")
    >>> [len(resampler.process(np.ones(480))) for _ in range(3)]
    [74, 160, 160]
    >>> len(resampler.flush())
    86
    """

    __module__ = "firlane"

    def __init__(
        self,
        up: Rate,
        down: Rate,
        taps: ArrayLike | None = None,
        *,
        quality: Quality | None = None,
        method: ResampleMethod | None = None,
        mode: ResampleMode = "same",
        axis: int = LAST_AXIS,
    ) -> None:
        conversion = checked_conversion(up, down, taps, quality, method, mode, axis)
        super().__init__(conversion, doubts_axis=axis is LAST_AXIS)

    @property
    def taps(self) -> Array | None:
        """The filter in use, read-only. With a quality there are several, and this is None."""
        return self._conversion.taps

    @property
    def plan(self) -> ResamplingPlan:
        """The stages and the latency, for the stream's type, or for float64 until it has one."""
        return self._conversion.plan(self._dtype)

    def set_ratio(self, up: Rate, down: Rate) -> None:
        """Follow a drifting clock, with no jump in time or level.

        The next output keeps its time, and those after it are ``down / up`` inputs apart. The
        ratio outlasts `flush` and `reset`.

        Parameters
        ----------
        up, down : int, float, Fraction or Decimal
            A ratio within 2% of the one that the resampler was made with.

        Raises
        ------
        ValueError
            If the ratio is further off, or the resampler has no `quality`. Nothing is changed.

        Examples
        --------
        >>> import numpy as np
        >>> import firlane as fl
        >>> resampler = fl.Resampler(48_000, 48_000, quality="high")
        >>> resampler.set_ratio(48_002, 48_000)
        >>> len(resampler.process(np.ones(48_000))) + len(resampler.flush())
        48002
        """
        self._set_ratio(up, down)

    def __repr__(self) -> str:
        return f"<Resampler: {self._conversion}>"
