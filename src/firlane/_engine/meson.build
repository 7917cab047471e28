py.extension_module(
  'dispatch',
  'dispatch.pyx',
  kwargs: extension,
  dependencies: [kernels, libm],
  subdir: 'firlane/_engine',
)

foreach name : [
  'arrays', 'convolver', 'costs', 'history', 'layout', 'memory', 'moving', 'outputs', 'padding',
  'planner', 'prepared', 'pump', 'results', 'runner', 'taps', 'transforms',
]
  py.extension_module(
    name,
    name + '.pyx',
    kwargs: extension,
    dependencies: libm,
    subdir: 'firlane/_engine',
  )
endforeach

subdir('methods')
