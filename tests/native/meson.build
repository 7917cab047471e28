stencil_copies = []
foreach name, flags : instruction_sets
  foreach sample : ['float', 'double']
    stencil_copies += static_library(
      f'stencil_@name@_@sample@',
      '../../csrc/stencil.cpp',
      cpp_args: [kernel_flags, flags, f'-DFL_SAMPLE=@sample@', f'-DFL_TABLE=fl_stencil_@name@_@sample@'],
    )
  endforeach
endforeach

check_kernels = executable(
  'check_kernels',
  'main.cpp',
  'pages.cpp',
  '../../csrc/stencil_tables.cpp',
  dependencies: kernels,
  link_with: resampling_libraries + stencil_copies,
  override_options: ['optimization=1'],
)
test('kernels', check_kernels, timeout: 600, verbose: true)
