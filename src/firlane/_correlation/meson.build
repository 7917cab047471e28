py.extension_module(
  'lag_sums',
  'lag_sums.pyx',
  kwargs: extension,
  dependencies: libm,
  subdir: 'firlane/_correlation',
)
