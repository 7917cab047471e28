"""Correlation over chosen lags."""
