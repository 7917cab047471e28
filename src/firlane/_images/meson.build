foreach name : ['correlation', 'job', 'router', 'spectra', 'stencil', 'walk']
  py.extension_module(
    name,
    name + '.pyx',
    kwargs: extension,
    link_with: name == 'job' ? kernel_libraries['stencil'] : [],
    dependencies: libm,
    subdir: 'firlane/_images',
  )
endforeach
