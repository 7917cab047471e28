foreach name : ['direct', 'overlap_add', 'partitioned']
  py.extension_module(name, name + '.pyx', kwargs: extension, subdir: 'firlane/_engine/methods')
endforeach
