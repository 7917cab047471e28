"""The streaming filters. Their work is done by `filter_stream` and `control`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from firlane._engine import LAST_AXIS
from firlane._plan import Plan

from .control import ControlledStream, process_method

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import ArrayLike, DTypeLike

    from firlane._support.types import Method


class _Filter(ControlledStream):
    if not TYPE_CHECKING:
        process = process_method

    @property
    def plan(self) -> Plan:
        """How blocks are filtered. What is not yet known is taken as long, mono and float64."""
        numtaps, channels, dtype, block, scheme, instruction_set = self._planned()
        method, head, fft_size, partitions = scheme
        return Plan(
            method=method,
            numtaps=numtaps,
            block_size=block,
            dtype=dtype.name,
            channels=math.prod(channels),
            instruction_set=instruction_set,
            head=head,
            fft_size=fft_size or None,
            partitions=partitions,
        )


class FIRFilter(_Filter):
    """A FIR filter for a signal that arrives in blocks, with no added delay.

    The blocks from `process`, followed by `flush()`, equal ``convolve(x, taps)``.

    Unless `channels` and `dtype` are given, the first block fixes them until the next reset. With
    `block_size` too, everything is made at once, and ``process(block, out)`` allocates nothing.

    Parameters
    ----------
    taps : array_like
        Finite taps, as for `convolve`: one filter, one for each channel, or a bank.
    axis : int
        The time axis of the blocks, and of taps that have several axes.
    method : {"auto", "direct", "overlap-add", "partitioned"}
        How to filter. All agree to rounding.
    block_size : int, optional
        The block length to plan for, which is never a limit. By default the plan follows the
        lengths that come.
    channels : int or tuple of int, optional
        A block's count of channels, or its shape without the time axis.
    dtype : data-type, optional
        The type to filter in. Blocks of other types are converted to it.
    out_dtype : data-type, optional
        The type of the outputs, as for `convolve`. The work is in a wider type than `dtype` if this
        needs one.

        .. versionadded:: 0.2.0

    Raises
    ------
    ValueError
        If the taps are empty, not finite or too many, or an option is out of range.
    TypeError
        If the taps are not numbers, or an option has the wrong type.

    Examples
    --------
    >>> import firlane as fl
    >>> stream = fl.FIRFilter([0.5, 0.5])
    >>> stream.process([2, 4]), stream.process([6]), stream.flush()
    (array([1., 3.]), array([5.]), array([3.]))
    """

    __module__ = "firlane"

    def __init__(
        self,
        taps: ArrayLike,
        *,
        axis: int = LAST_AXIS,
        method: Method = "auto",
        block_size: int | None = None,
        channels: int | Sequence[int] | None = None,
        dtype: DTypeLike | None = None,
        out_dtype: DTypeLike | None = None,
    ) -> None:
        self._start(taps, axis, method, block_size, channels, dtype, False, out_dtype)

    def __repr__(self) -> str:
        return f"<FIRFilter: {self.plan}>"


class MatrixFilter(_Filter):
    """A matrix of FIR filters for a signal that arrives in blocks, with no added delay.

    The blocks from `process`, followed by `flush()`, equal ``convolve_matrix(x, taps)``. Each input
    is transformed once and each output once, however many filters there are.

    Unless `dtype` is given, the first block fixes it until the next reset. With `block_size` too,
    everything is made at once, and ``process(block, out)`` allocates nothing.

    Parameters
    ----------
    taps : array_like
        Finite taps, of shape (outputs, inputs, numtaps) whatever `axis` is. A filter that is all
        zeros is no path: it costs nothing and carries no NaN.
    axis : int
        The time axis of the blocks: -1 for inputs by time, and 0 for time by inputs.
    method : {"auto", "direct", "overlap-add", "partitioned"}
        How to filter. All agree to rounding.
    block_size : int, optional
        The block length to plan for, which is never a limit. By default the plan follows the
        lengths that come.
    dtype : data-type, optional
        The type to filter in. Blocks of other types are converted to it.
    out_dtype : data-type, optional
        The type of the outputs, as for `convolve`. The work is in a wider type than `dtype` if this
        needs one.

        .. versionadded:: 0.2.0

    Raises
    ------
    ValueError
        If the taps have another shape, are not finite or are too many, or an option is out of
        range.
    TypeError
        If the taps are not numbers, or an option has the wrong type.

    Examples
    --------
    Mix two inputs into one output, with the second delayed by a sample:

    >>> import firlane as fl
    >>> mix = fl.MatrixFilter([[[1, 0], [0, 1]]])
    >>> mix.process([[1, 2, 3], [10, 20, 30]])
    array([[ 1., 12., 23.]])
    """

    __module__ = "firlane"

    def __init__(
        self,
        taps: ArrayLike,
        *,
        axis: int = -1,
        method: Method = "auto",
        block_size: int | None = None,
        dtype: DTypeLike | None = None,
        out_dtype: DTypeLike | None = None,
    ) -> None:
        self._start(taps, axis, method, block_size, None, dtype, True, out_dtype)

    def __repr__(self) -> str:
        return f"<MatrixFilter of {self.taps.shape[1]} inputs: {self.plan}>"
