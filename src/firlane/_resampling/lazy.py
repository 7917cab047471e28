"""`resample` on Dask arrays. Each chunk makes its own stretch of the outputs, by the one clock."""

from functools import partial
from typing import TYPE_CHECKING, Any

from firlane import _engine
from firlane._dask.chunks import aligned, by_chunks, tiny, wrapped
from firlane._support.types import Array

from .call import outputs_of
from .checks import output_count

if TYPE_CHECKING:
    from .conversion import Conversion


def resample_lazily(
    conversion: "Conversion", x: Any, padding: str, out: Any, out_dtype: Any, workers: int
) -> Any:
    if out is not None:
        raise TypeError("out cannot be used with a Dask array: call store on the result instead")
    kernel = partial(
        _resample_block,
        conversion,
        {"padding": padding, "out_dtype": out_dtype, "workers": workers},
    )
    taps, axis = conversion.channel_taps, conversion.axis
    probe = kernel(0, _engine.checked_array(tiny(x), axis, "x"), taps, (0, 0), 1, axis)
    x, taps, axis = aligned(x, taps, axis)
    length, count = x.shape[axis], output_count(conversion, x.shape[axis])
    up, down, start, span = conversion.reach()
    before, after = (span - 1 - start) // up, (start + (count - 1) * down) // up + 1 - length
    # Wrapping alone needs the signal's other end. A signal shorter than the filter is one block.
    if padding == "wrap" and length * up >= span and x.size:
        x, start = wrapped(x, before, max(after, 0), axis), start + before * up
    else:
        before = 0
    return by_chunks(
        partial(kernel, -before),
        x,
        taps,
        axis,
        probe.dtype,
        start,
        count,
        up,
        down,
        span,
        numbered=True,
    )


def _resample_block(
    conversion: "Conversion",
    options: dict[str, Any],
    origin: int,
    block: Array,
    taps: Array,
    numbers: tuple[int, int],
    count: int,
    axis: int,
) -> Array:
    """Every block is padded, but the padding at an inner end reaches only borrowed samples."""
    first, offset = numbers
    share = conversion.for_channels(taps, axis)
    return outputs_of(share, block, first, count, origin=origin + offset, **options)
