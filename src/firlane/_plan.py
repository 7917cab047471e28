"""The planner's answer, in a form to read."""

from dataclasses import dataclass
from typing import TypeAlias

# The planner's own form: (method, head, FFT size or 0, partitions).
Scheme: TypeAlias = tuple[str, int, int, tuple[tuple[int, int], ...]]


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How a stream filters, as `FIRFilter.plan` and `MatrixFilter.plan` give it.

    Attributes
    ----------
    method : str
        "direct", "overlap-add" or "partitioned".
    numtaps : int
        The filter's length.
    block_size : int
        The block length that the plan is tuned for.
    dtype : str
        The name of the output's type.
    channels : int
        How many channels the output has.
    instruction_set : str
        The kernels in use.
    head : int
        How many of the first taps are not in partitions.
    fft_size : int or None
        The samples in each overlap-add transform of those, or None for the direct form.
    partitions : tuple of (int, int)
        For the other taps, the length and the count of each size of partition.

    Examples
    --------
    >>> import firlane as fl
    >>> plan = fl.FIRFilter([0.25, 0.5, 0.25], block_size=64).plan
    >>> plan.method, plan.numtaps, plan.block_size
    ('direct', 3, 64)
    """

    method: str
    numtaps: int
    block_size: int
    dtype: str
    channels: int
    instruction_set: str
    head: int
    fft_size: int | None
    partitions: tuple[tuple[int, int], ...]

    def __str__(self) -> str:
        how = self.method
        if self.method == "partitioned":
            head = (
                f"{self.head} by FFT of {self.fft_size}" if self.fft_size else f"{self.head} direct"
            )
            levels = [f"{count} x {length}" for length, count in self.partitions]
            how += f" ({' + '.join([head, *levels] if self.head else levels)})"
        elif self.fft_size:
            how += f" (FFT of {self.fft_size})"
        channels = "1 channel" if self.channels == 1 else f"{self.channels} channels"
        return (
            f"{how} for {self.numtaps} taps, blocks of {self.block_size}, "
            f"{channels} of {self.dtype}, {self.instruction_set}"
        )
