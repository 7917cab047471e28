"""PyTorch's tensors as arrays, for an adapter whose library has already imported it."""

import importlib
from typing import Any

import numpy as np

from firlane._support.types import Array
from firlane.compat import _reasons

# By name, so that tools which freeze a program do not take PyTorch for a dependency of ours.
torch: Any = importlib.import_module("torch")

_TYPES = {torch.float32: np.dtype(np.float32).str, torch.float64: np.dtype(np.float64).str}
_PLAIN = torch.Tensor, torch.nn.Parameter


def objection(*tensors: Any) -> str | None:
    """Why work on these tensors must be PyTorch's own, if it must."""
    if (
        torch.compiler.is_compiling()
        or torch.jit.is_tracing()
        or torch.overrides.has_torch_function(tensors)
        or torch._C._len_torch_dispatch_stack()
        or torch._C._are_functorch_transforms_active()
        or torch.is_autocast_enabled("cpu")
    ):
        return _reasons.TRACED
    for tensor in tensors:
        if type(tensor) not in _PLAIN or tensor.layout != torch.strided or tensor.is_neg():
            return _reasons.FOREIGN
        if not tensor.is_cpu:
            return _reasons.DEVICE
        if tensor.requires_grad and torch.is_grad_enabled():
            return _reasons.GRADIENT
        if torch.autograd.forward_ad.unpack_dual(tensor).tangent is not None:
            return _reasons.GRADIENT
        if tensor.dtype not in _TYPES:
            return _reasons.RESULT_TYPE
        if not (tensor.ndim and tensor.numel() and tensor.data_ptr()):
            return _reasons.NO_FILTERING
        if any(getattr(tensor, "names", ())):
            return _reasons.FOREIGN
    return None


class _Memory:
    def __init__(self, tensor: Any) -> None:
        size = tensor.element_size()
        self.tensor = tensor
        self.__array_interface__ = {
            "version": 3,
            "data": (tensor.data_ptr(), False),
            "typestr": _TYPES[tensor.dtype],
            "shape": tuple(tensor.shape),
            "strides": tuple([step * size for step in tensor.stride()]),
        }


def view(tensor: Any) -> Array:
    """The tensor's own memory. `Tensor.numpy` would forbid ever resizing it again."""
    return np.asarray(_Memory(tensor))
