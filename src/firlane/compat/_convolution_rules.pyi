from firlane.compat._gate import Rule

numpy_convolve: Rule
numpy_correlate: Rule
convolve: Rule
correlate: Rule
fftconvolve: Rule
convolve2d: Rule
correlate2d: Rule
