foreach name : [
  'control', 'convolution', 'filter_stream', 'mailbox', 'playing', 'stateless', 'stream_setup',
]
  py.extension_module(name, name + '.pyx', kwargs: extension, subdir: 'firlane/_filtering')
endforeach
