foreach name : [
  'control', 'convolution', 'filter_stream', 'mailbox', 'playing', 'router', 'routes',
  'stateless', 'stream_setup',
]
  py.extension_module(name, name + '.pyx', kwargs: extension, subdir: 'firlane/_filtering')
endforeach
