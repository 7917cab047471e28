"""Reading and writing files: audio, coefficients, and safe replacement of either."""
