foreach name : ['life_cycle']
  py.extension_module(name, name + '.pyx', kwargs: extension, subdir: 'firlane/_streams')
endforeach
