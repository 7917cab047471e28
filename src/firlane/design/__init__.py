"""Designing FIR filters, and measuring what a filter does. Frequencies are in the unit of `fs`."""

from ._checks import MAX_TAPS
from ._classic import bandpass, bandstop, dirichlet_lowpass, highpass, lowpass
from ._equaliser import from_response
from ._kernels import fractional_delay, gaussian, hilbert, root_raised_cosine
from ._minimum_phase import minimum_phase
from ._response import Response, response

__all__ = [
    "MAX_TAPS",
    "Response",
    "bandpass",
    "bandstop",
    "dirichlet_lowpass",
    "fractional_delay",
    "from_response",
    "gaussian",
    "highpass",
    "hilbert",
    "lowpass",
    "minimum_phase",
    "response",
    "root_raised_cosine",
]
