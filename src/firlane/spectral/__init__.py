"""Filtering and measuring in the frequency domain. Frequencies are in the unit of `fs`."""

from ._bands import band_mask, brickwall
from ._mask import MaskFilter, mask_filter
from ._spectrum import Spectrum, spectrum

__all__ = ["MaskFilter", "Spectrum", "band_mask", "brickwall", "mask_filter", "spectrum"]
