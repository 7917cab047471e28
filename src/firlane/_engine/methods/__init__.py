"""The ways of filtering. Each takes an input history and its outputs forward."""
