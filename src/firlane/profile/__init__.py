"""Measure where FFT convolution overtakes the direct form on this machine."""
