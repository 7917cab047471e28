"""Calling the C interface from Numba.

Functions are linked by name, never by address, so that `cache=True` can keep the code.
"""

from typing import Any

import llvmlite.binding
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from firlane._c_api.table import ADDRESSES, MESSAGES

for symbol, address in ADDRESSES.items():
    llvmlite.binding.add_symbol(symbol, address)

# The codes of api.h that Numba's own checks leave possible, and what to say of them.
_RANGE, _OVERLAP, _TAPS, _BUSY, _STALE, _MEMORY = 3, 5, 6, 7, 8, 9
_TEXTS = {code: message.decode() for code, message in enumerate(MESSAGES)}
_ERRORS = {
    _RANGE: ValueError,
    _OVERLAP: ValueError,
    _TAPS: ValueError,
    _BUSY: RuntimeError,
    _STALE: RuntimeError,
    _MEMORY: MemoryError,
}
_MISALIGNED = "an array is not aligned: pass a copy"


def _as_argument(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """An array as its first sample's address, a tuple as its own, and the rest as integers."""
    if isinstance(kind, types.Array):
        pointer = context.make_array(kind)(context, builder, value).data
    elif isinstance(kind, types.BaseTuple):
        whole = types.UniTuple(types.intp, len(kind))
        pointer = cgutils.alloca_once_value(builder, context.cast(builder, value, kind, whole))
    elif kind == types.voidptr:
        pointer = value
    else:
        return context.cast(builder, value, kind, types.intp)
    return builder.bitcast(pointer, cgutils.voidptr_t)


def link(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def raise_if(context: Any, builder: Any, condition: Any, error: type, message: str) -> None:
    with cgutils.if_unlikely(builder, condition):
        context.call_conv.return_user_exc(builder, error, (message,))


def raise_for(context: Any, builder: Any, code: Any) -> None:
    with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, code)):
        for number, error in _ERRORS.items():
            is_it = builder.icmp_signed("==", code, code.type(number))
            raise_if(context, builder, is_it, error, _TEXTS[number])
        context.call_conv.return_user_exc(builder, ValueError, (_MISALIGNED,))


@intrinsic(prefer_literal=True)
def call(typing_context: Any, name: Any, arguments: Any) -> Any:
    """Call a function of the table on a tuple of arguments, and raise if it returns a code."""
    if not isinstance(name, types.StringLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = zip(arguments, cgutils.unpack_tuple(builder, given[1]), strict=True)
        lowered = [_as_argument(context, builder, kind, value) for kind, value in values]
        code = link(builder, name.literal_value, cgutils.int32_t, lowered)
        with cgutils.if_unlikely(builder, builder.icmp_signed("<", code, code.type(0))):
            context.call_conv.return_exc(builder)  # Python's exception is set
        raise_for(context, builder, code)
        return context.get_dummy_value()

    return types.none(name, arguments), generate


def is_omitted(kind: Any) -> bool:
    """Whether an argument whose default is None was left out, or given as None."""
    return kind is None or isinstance(kind, types.Omitted | types.NoneType)
