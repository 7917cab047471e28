"""A FIRFilter or MatrixFilter as an argument of a Numba function.

Its Numba type holds its sample type, axis and channels, so the checks on a block are constants.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.imputils import lower_constant
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import (
    NativeValue,
    box,
    intrinsic,
    make_attribute_wrapper,
    models,
    overload_method,
    register_model,
    typeof_impl,
    unbox,
)

from firlane._c_api.table import describe_stream
from firlane._filtering.filter_stream import FilterStream

from .calls import call, is_omitted, link, raise_for, raise_if

Shape = tuple[int, ...]


class StreamType(types.Type):
    def __init__(
        self, dtype: np.dtype[Any], axis: int, inputs: Shape, outputs: Shape, any_mono: bool
    ) -> None:
        self.sample, self.axis, self.any_mono = from_dtype(dtype), axis, any_mono
        self.inputs, self.outputs = inputs, outputs
        mono = ", any mono" if any_mono else ""
        super().__init__(f"firlane.Stream({dtype}, axis={axis}, {inputs} to {outputs}{mono})")

    def channels_for(self, block: Any) -> tuple[Shape, Shape]:
        """The channels of a block with so many axes, and of its result."""
        if self.any_mono and -block.ndim <= self.axis < block.ndim:
            inputs = (1,) * (block.ndim - 1)
            outputs = np.broadcast_shapes(inputs, self.outputs)
            return inputs, inputs if math.prod(outputs) == 1 else outputs
        return self.inputs, self.outputs


class RefusedStreamType(types.Opaque):
    """A stream that compiled code cannot borrow. Its methods say why."""

    def __init__(self, reason: str) -> None:
        self.reason = reason
        super().__init__(f"firlane.Stream({reason})")


_types: dict[Any, StreamType] = {}  # every call from Python looks one up


@typeof_impl.register(FilterStream)
def _type_of(stream: FilterStream, context: Any) -> Any:
    try:
        description = describe_stream(stream)
    except ValueError as error:
        return RefusedStreamType(str(error))
    return _types.get(description) or _types.setdefault(description, StreamType(*description))


register_model(RefusedStreamType)(models.OpaqueModel)


@register_model(StreamType)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: StreamType) -> None:
        # `owner` keeps the stream alive, wherever compiled code stores it.
        owner = types.MemInfoPointer(types.voidptr)
        members = [("owner", owner), ("stream", types.voidptr), ("handle", types.voidptr)]
        super().__init__(manager, kind, members)


make_attribute_wrapper(StreamType, "handle", "_handle")


@unbox(StreamType)
def _borrow(kind: StreamType, stream: Any, c: Any) -> Any:
    native = cgutils.create_struct_proxy(kind)(c.context, c.builder)
    native.stream = c.builder.bitcast(stream, cgutils.voidptr_t)
    native.handle = link(c.builder, "firlane_borrow", cgutils.voidptr_t, [native.stream])
    failed = cgutils.is_null(c.builder, native.handle)
    with c.builder.if_then(c.builder.not_(failed)):
        native.owner = c.pyapi.nrt_meminfo_new_from_pyobject(native.handle, stream)
    return NativeValue(native._getvalue(), is_error=failed)


@box(StreamType)
def _give_back(kind: StreamType, value: Any, c: Any) -> Any:
    native = cgutils.create_struct_proxy(kind)(c.context, c.builder, value)
    stream = c.builder.bitcast(native.stream, c.pyapi.pyobj)
    c.pyapi.incref(stream)
    c.context.nrt.decref(c.builder, kind, value)
    return stream


@unbox(RefusedStreamType)
def _refuse_argument(kind: RefusedStreamType, stream: Any, c: Any) -> Any:
    c.pyapi.err_set_string("PyExc_ValueError", kind.reason)
    return NativeValue(c.context.get_constant_null(kind), is_error=cgutils.true_bit)


@lower_constant(StreamType)
def _refuse_global(context: Any, builder: Any, kind: StreamType, stream: Any) -> None:
    raise TypingError("Numba freezes globals, and a stream changes: pass it as an argument")


def _refuse_method(stream: Any, *arguments: Any, **options: Any) -> None:
    raise TypingError(stream.reason)


for _name in ("process", "set_taps", "reset"):
    overload_method(RefusedStreamType, _name)(_refuse_method)


def _check_samples(array: Any, name: str, *allowed: Any) -> None:
    if not isinstance(array, types.Array) or array.dtype not in allowed:
        raise TypingError(
            f"{name} must be an array of the stream's type, {allowed[0]}: not {array}"
        )


def _with_time(channels: Shape, axis: int, frames: Any) -> tuple[tuple[Any, ...], int]:
    """A block's shape, and where its time lies."""
    time = axis % (len(channels) + 1)
    return (*channels[:time], frames, *channels[time:]), time


def _advice(name: str, channels: Shape, axis: int) -> str:
    pattern = str(_with_time(channels, axis, "n")[0]).replace("'", "")
    return f"{name} must be C-contiguous with shape {pattern}, for a block of n frames"


def _misfits(builder: Any, array: Any, kind: Any, shape: tuple[Any, ...]) -> Any:
    """Whether an array has another shape, or has samples and gaps between them."""
    wrong, gaps, step = cgutils.false_bit, cgutils.false_bit, array.itemsize
    for axis in reversed(range(kind.ndim)):
        size, stride = (builder.extract_value(each, axis) for each in (array.shape, array.strides))
        wanted = size.type(shape[axis]) if isinstance(shape[axis], int) else shape[axis]
        wrong = builder.or_(wrong, builder.icmp_signed("!=", size, wanted))
        if kind.layout != "C":
            is_long = builder.icmp_signed(">", size, size.type(1))
            gaps = builder.or_(gaps, builder.and_(is_long, builder.icmp_signed("!=", stride, step)))
            step = builder.mul(step, size)
    return builder.or_(wrong, builder.and_(gaps, cgutils.is_not_null(builder, array.nitems)))


@intrinsic
def _filter_block(typing_context, stream, block, out):
    """Written in LLVM, because a compiled function would count references to its arguments, and
    those atomic operations take as long as a short block does."""

    def generate(context, builder, signature, values):
        x, y = (context.make_array(signature.args[i])(context, builder, values[i]) for i in (1, 2))
        inputs, outputs = stream.channels_for(block)
        frames = builder.extract_value(x.shape, _with_time(inputs, stream.axis, 0)[1])
        for name, array, kind, channels in (("block", x, block, inputs), ("out", y, out, outputs)):
            wrong = _misfits(builder, array, kind, _with_time(channels, stream.axis, frames)[0])
            raise_if(context, builder, wrong, ValueError, _advice(name, channels, stream.axis))
        handle = cgutils.create_struct_proxy(stream)(context, builder, values[0]).handle
        samples = [builder.bitcast(array.data, cgutils.voidptr_t) for array in (x, y)]
        code = link(builder, "firlane_process", cgutils.int32_t, [handle, *samples, frames])
        raise_for(context, builder, code)
        return context.get_dummy_value()

    return types.none(stream, block, out), generate


@overload_method(StreamType, "process", inline="always")
def _process(stream, block, out=None):
    _check_samples(block, "block", stream.sample)
    inputs, outputs = stream.channels_for(block)
    if block.ndim != len(inputs) + 1:
        raise TypingError(f"{_advice('block', inputs, stream.axis)}: not {block}")
    block_time = _with_time(inputs, stream.axis, 0)[1]
    empty, out_time = _with_time(outputs, stream.axis, 0)

    def into_new(stream, block, out=None):
        result = np.empty(tuple_setitem(empty, out_time, block.shape[block_time]), block.dtype)
        _filter_block(stream, block, result)
        return result

    def into_out(stream, block, out=None):
        _filter_block(stream, block, out)
        return out

    if is_omitted(out):
        return into_new
    _check_samples(out, "out", stream.sample)
    if out.ndim != len(empty):
        raise TypingError(f"{_advice('out', outputs, stream.axis)}: not {out}")
    if not out.mutable:
        raise TypingError("out is read-only")
    return into_out


@overload_method(StreamType, "set_taps")
def _set_taps(stream, taps, fade=0):
    sample = stream.sample
    _check_samples(taps, "taps", sample, getattr(sample, "underlying_float", sample))
    if not isinstance(fade, int | types.Omitted | types.Integer):
        raise TypingError(f"fade must be an integer, not {fade}")

    def from_real(stream, taps, fade=0):
        stream.set_taps(np.ascontiguousarray(taps).astype(sample), fade)

    def set_taps(stream, taps, fade=0):
        if not taps.flags.c_contiguous:
            raise ValueError("taps must be C-contiguous")
        call("firlane_set_shaped_taps", (stream._handle, taps, taps.ndim, taps.shape, fade))

    return set_taps if taps.dtype == sample else from_real


@overload_method(StreamType, "reset")
def _reset(stream):
    return lambda stream: call("firlane_reset", (stream._handle,))
