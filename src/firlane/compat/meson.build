foreach name : ['_gate', '_rules', '_convolution_rules', '_filtering_rules', '_ndimage_rules']
  py.extension_module(
    name,
    name + '.pyx',
    kwargs: extension,
    dependencies: libm,
    subdir: 'firlane/compat',
  )
endforeach
