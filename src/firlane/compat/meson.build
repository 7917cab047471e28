foreach name : ['_gate', '_rules']
  py.extension_module(name, name + '.pyx', kwargs: extension, subdir: 'firlane/compat')
endforeach
