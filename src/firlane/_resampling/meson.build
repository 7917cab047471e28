foreach name : ['cascade', 'feed', 'interpolator', 'overlap_save', 'polyphase', 'series', 'stream', 'whole']
  py.extension_module(name, name + '.pyx', kwargs: extension, subdir: 'firlane/_resampling')
endforeach

# The others reach the resampler's kernels through this one.
py.extension_module(
  'stage',
  'stage.pyx',
  kwargs: extension,
  link_with: kernel_libraries['resampling'],
  subdir: 'firlane/_resampling',
)
