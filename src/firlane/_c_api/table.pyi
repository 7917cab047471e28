from typing import Any

import numpy as np

TABLE: object
ADDRESSES: dict[str, int]
METHODS: tuple[str, ...]
PADDINGS: tuple[str, ...]
MESSAGES: tuple[bytes, ...]

def describe_stream(
    stream: object,
) -> tuple[np.dtype[Any], int, tuple[int, ...], tuple[int, ...], bool]: ...
