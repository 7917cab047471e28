"""Recognising Dask arrays without importing Dask."""

import sys


def is_dask_array(x: object, out: object = None) -> bool:
    """Whether `x` is a Dask array, whose lazy result cannot go into an `out`."""
    dask_array = sys.modules.get("dask.array")
    if dask_array is None or not isinstance(x, dask_array.Array):
        return False
    if out is not None:
        raise TypeError("out cannot be used with a Dask array: store the lazy result instead")
    return True
