"""Plots of filters and signals. Drawing needs matplotlib, which the `cli` extra installs.

Each function draws on `ax`, or on a new pyplot figure, and returns the Axes that it drew on.
"""

from ._crossover import crossover
from ._filters import response, taps
from ._spectra import spectra

__all__ = ["crossover", "response", "spectra", "taps"]
