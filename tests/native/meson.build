check_kernels = executable(
  'check_kernels',
  'main.cpp',
  'pages.cpp',
  dependencies: kernels,
  link_with: kernel_libraries['resampling'] + kernel_libraries['stencil'],
  override_options: ['optimization=1'],
)
test('kernels', check_kernels, timeout: 600, verbose: true)
