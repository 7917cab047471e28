py.extension_module(
  '_core',
  '_core.pyx',
  kwargs: extension,
  dependencies: [kernels, libm],
  subdir: 'firlane/_engine',
)
