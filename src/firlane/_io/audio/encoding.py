"""Sample encodings: their widths, rounding to them, and packing them into bytes.

Integer samples travel left-justified in int16 or int32, as libsndfile hands them over.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[Any]  # (frames, channels)

# What a WAV file holds without a codec, and the bytes that a sample takes there.
LINEAR_WIDTHS = {"PCM_U8": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
OTHER_LOSSY = "LOSSY"  # AAC and the like, which libsndfile has no name for
LOSSY = frozenset(
    {"VORBIS", "OPUS", "MPEG_LAYER_I", "MPEG_LAYER_II", "MPEG_LAYER_III", OTHER_LOSSY}
)
_DITHER_SEED = 1

# Every other integer encoding (A-law, ADPCM, GSM...) is fed with 16 bits.
_BITS = {"PCM_S8": 8, "PCM_U8": 8, "DPCM_8": 8, "DWVW_12": 12, "ALAC_20": 20, "PCM_24": 24}
_BITS |= {"DWVW_24": 24, "ALAC_24": 24, "PCM_32": 32, "ALAC_32": 32}


@dataclass(frozen=True)
class Encoding:
    """One of libsndfile's subtypes, such as PCM_24."""

    name: str

    @cached_property
    def bits(self) -> int | None:
        """The width of an integer encoding; None for floating point."""
        if self.name in LOSSY or self.name in ("FLOAT", "DOUBLE"):
            return None
        return _BITS.get(self.name, 16)

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        """The narrowest type that carries the samples unchanged."""
        if self.bits is None:
            return np.dtype(np.float64 if self.name == "DOUBLE" else np.float32)
        return np.dtype(np.int16 if self.bits <= 16 else np.int32)

    @cached_property
    def carrier_scale(self) -> float:
        """Full scale in `dtype`."""
        return 1.0 if self.bits is None else 2.0 ** (8 * self.dtype.itemsize - 1)

    @cached_property
    def step_scale(self) -> float:
        """Full scale in the encoding's own steps."""
        return 1.0 if self.bits is None else 2.0 ** (self.bits - 1)


class Quantizer:
    """Rounds to the nearest step and saturates, keeping count. libsndfile would round down.

    `dither` first adds triangular noise of up to one step either way, which makes the rounding
    error independent of the signal. The noise is the same in every run, however blocks fall.
    """

    def __init__(self, encoding: Encoding, *, dither: bool = False) -> None:
        self._encoding = encoding
        self._noise = np.random.default_rng(_DITHER_SEED) if dither else None
        self._peak = 0.0
        self.clipped = 0
        self.not_numbers = 0

    @property
    def peak(self) -> float:
        """The largest magnitude in a block that clipped, relative to the largest that fits."""
        return self._peak / max(self._encoding.step_scale - 1, 1)

    def __call__(self, steps: Samples) -> Samples:
        """Convert floats, in units of the encoding's steps, to a new array of its `dtype`.

        `steps` serves as scratch space.
        """
        encoding = self._encoding
        if encoding.bits is None or steps.size == 0:
            # Lossy encoders take floats, but their players clip, and NaN makes them abort.
            if encoding.name in LOSSY and not np.abs(steps).max(initial=0) <= 1:
                self._saturate(steps, -1.0, 1.0)
            with np.errstate(over="ignore"):
                return steps.astype(encoding.dtype, order="C")
        if encoding.bits > 24:
            steps = steps.astype(np.float64, copy=False)  # float32 cannot hold 2**31 - 1
        lowest, highest = -encoding.step_scale, encoding.step_scale - 1
        with np.errstate(invalid="ignore"):
            if self._noise is not None:
                pairs = self._noise.random((*steps.shape, 2), np.float32)
                steps += pairs[..., 0] - pairs[..., 1]
            np.rint(steps, out=steps)
            if not (steps.min() >= lowest and steps.max() <= highest):
                self._saturate(steps, lowest, highest)
        whole = steps.astype(encoding.dtype, order="C")
        if spare_bits := 8 * whole.itemsize - encoding.bits:
            whole <<= spare_bits
        return whole

    def _saturate(self, steps: Samples, lowest: float, highest: float) -> None:
        missing = np.isnan(steps)
        if count := int(np.count_nonzero(missing)):
            self.not_numbers += count
            steps[missing] = 0
        self.clipped += int(np.count_nonzero(steps < lowest) + np.count_nonzero(steps > highest))
        self._peak = max(self._peak, float(steps.max()), -float(steps.min()))
        np.clip(steps, lowest, highest, out=steps)


def pack(samples: Samples, encoding: Encoding) -> NDArray[np.uint8]:
    """The bytes of `samples` as a WAV file stores them."""
    flat = samples.reshape(-1).astype(samples.dtype.newbyteorder("<"), copy=False)
    raw = flat.view(np.uint8)
    if encoding.name == "PCM_U8":
        return raw[1::2] ^ np.uint8(0x80)
    if encoding.name == "PCM_24":
        # Two long strided copies are several times faster than one with rows of three.
        packed = np.empty(flat.size, [("low", "u1"), ("high", "<u2")])
        packed["low"] = raw[1::4]
        packed["high"] = raw.view("<u2")[1::2]
        return packed.view(np.uint8)
    return raw


def unpack(raw: NDArray[np.uint8], encoding: Encoding) -> Samples:
    """The inverse of `pack`, as a flat array."""
    if encoding.name == "PCM_U8":
        return (raw ^ np.uint8(0x80)).view(np.int8).astype(np.int16) << 8
    if encoding.name == "PCM_24":
        # Each sample is read as four bytes, and the shift drops the one that is its neighbour's.
        count = raw.size // 3
        wide = np.empty(count, np.int32)
        if count:
            wide[:-1] = np.ndarray(count - 1, "<i4", raw.data, strides=3)
            wide[-1] = int.from_bytes(raw[-3:].tobytes(), "little")
        wide <<= 8
        return wide
    return raw.view(encoding.dtype.newbyteorder("<")).astype(encoding.dtype, copy=False)
