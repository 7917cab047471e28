"""`Resampler`: a change of rate of a signal that arrives in blocks."""

from __future__ import annotations

from typing import TYPE_CHECKING

from firlane._engine import LAST_AXIS, whole_number

from .cascade import ENDLESS
from .checks import doubt_taps
from .conversion import checked_conversion
from .stream import ResamplingStream

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, DTypeLike

    from firlane._support.types import Array, Padding, Quality

    from .conversion import Phase, Rate, ResampleMethod, ResampleMode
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
    phase : {"linear", "minimum"}
        As for `resample`.

        .. versionadded:: 0.2.0
    method : {"auto", "direct", "overlap-save"}, optional
        As for `resample`.
    padding : {"zeros", "edge", "reflect", "symmetric", "odd"}
        What lies before the first block and after the last. The three mirror images need later
        inputs, so they do not go with mode "causal" or minimum phase.

        .. versionadded:: 0.2.0
    mode : {"same", "causal", "full"}
        As for `resample`. In mode "causal", N inputs have given ``ceil(N * up / down)`` outputs,
        so frames of one size give frames of one size, and `flush` has none left.
    axis : int
        The axis of time in each block.
    out_dtype : dtype, optional
        As for `resample`.

        .. versionadded:: 0.2.0
    ratio_range : (float, float), optional
        The lowest and the highest ``up / down`` that `set_ratio` will be given. It needs a quality.

        .. versionadded:: 0.2.0

    Raises
    ------
    ValueError, TypeError
        As `resample` does, and for a `padding` that a stream cannot know.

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
        phase: Phase = "linear",
        method: ResampleMethod | None = None,
        padding: Padding = "zeros",
        mode: ResampleMode = "same",
        axis: int = LAST_AXIS,
        out_dtype: DTypeLike | None = None,
        ratio_range: tuple[Rate, Rate] | None = None,
    ) -> None:
        conversion = checked_conversion(
            up,
            down,
            taps,
            quality=quality,
            phase=phase,
            method=method,
            mode=mode,
            axis=axis,
            ratio_range=ratio_range,
        )
        super().__init__(conversion, padding, out_dtype, doubts_axis=axis is LAST_AXIS)
        if taps is not None:
            doubt_taps(conversion, 2)

    @property
    def taps(self) -> Array | None:
        """The filter in use, read-only. With a quality there are several, and this is None."""
        return self._conversion.taps

    @property
    def plan(self) -> ResamplingPlan:
        """The stages and the latency, for the stream's type, or for float64 until it has one."""
        return self._conversion.plan(self._dtype)

    @property
    def delay(self) -> float:
        """How many outputs late the signal comes out. It is 0 unless the filter's delay is kept.

        With minimum phase it is that of the lowest frequencies. Given taps count as symmetric.

        .. versionadded:: 0.2.0
        """
        return self._conversion.delay()

    def set_ratio(self, up: Rate, down: Rate, *, glide: int = 0) -> None:
        """Follow a drifting clock or change speed, with no jump in time or level.

        The next output keeps its time, and those after it are ``down / up`` inputs apart. The
        ratio outlasts `flush` and `reset`.

        Parameters
        ----------
        up, down : int, float, Fraction or Decimal
            A ratio within `ratio_range` or, with none, within 2% of the first.
        glide : int
            The outputs over which their spacing changes, in equal steps. It starts from the
            present spacing, even in the middle of another glide.

            .. versionadded:: 0.2.0

        Raises
        ------
        ValueError
            If the ratio is further off, if the resampler has no `quality`, or if it keeps its delay
            and has no `ratio_range`. Nothing is changed.

        Examples
        --------
        >>> import numpy as np
        >>> import firlane as fl
        >>> resampler = fl.Resampler(48_000, 48_000, quality="high")
        >>> resampler.set_ratio(48_002, 48_000)
        >>> len(resampler.process(np.ones(48_000))) + len(resampler.flush())
        48002
        """
        glide = whole_number(glide, "glide")
        if not 0 <= glide < ENDLESS:
            raise ValueError(f"glide={glide}: give a number of outputs from 0 up, below 2**60")
        self._set_ratio(up, down, glide)

    def __repr__(self) -> str:
        return f"<Resampler: {self._conversion}>"
