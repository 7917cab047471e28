foreach name : ['correlation', 'planes', 'spectra', 'stencil']
  py.extension_module(
    name,
    name + '.pyx',
    kwargs: extension,
    link_with: name == 'stencil' ? kernel_libraries['stencil'] : [],
    dependencies: libm,
    subdir: 'firlane/_images',
  )
endforeach
