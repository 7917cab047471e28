foreach name : ['polyphase']
  py.extension_module(name, name + '.pyx', kwargs: extension, subdir: 'firlane/_resampling')
endforeach
