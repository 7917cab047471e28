from collections.abc import Callable
from typing import Any

_Rule = Callable[..., str | tuple[Any, ...] | list[Any]]

def take_any_size(wanted: bool) -> None: ...

numpy_convolve: _Rule
numpy_correlate: _Rule
convolve: _Rule
correlate: _Rule
fftconvolve: _Rule
lfilter: _Rule
filtfilt: _Rule
upfirdn: _Rule
resample_poly: _Rule
decimate: _Rule
