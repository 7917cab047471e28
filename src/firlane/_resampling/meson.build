foreach name : ['cascade', 'feed', 'overlap_save', 'polyphase', 'stage', 'stream', 'whole']
  py.extension_module(name, name + '.pyx', kwargs: extension, subdir: 'firlane/_resampling')
endforeach

py.extension_module(
  'interpolator',
  'interpolator.pyx',
  kwargs: extension,
  link_with: resampling_libraries,
  subdir: 'firlane/_resampling',
)
