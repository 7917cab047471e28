# One object per instruction set and sample type. None needs the C++ runtime.
if cpp.get_id() == 'clang-cl'
  kernel_flags = ['/EHs-c-', '/GR-', '/clang:-fno-math-errno', '/clang:-ffp-contract=fast']
else
  kernel_flags = ['-fno-exceptions', '-fno-rtti', '-fno-math-errno', '-ffp-contract=fast']
endif

# The kernels unroll by hand. GCC's -O3 makes them a third larger, and no faster.
if cpp.get_id() == 'gcc' and get_option('optimization') == '3'
  kernel_flags += ['-O2', '-ftree-vectorize', '-fvect-cost-model=dynamic']
  kernel_flags += ['--param=vect-epilogues-nomask=0']
endif

instruction_sets = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += {
    'avx2': ['-mavx2', '-mfma'],
    'avx512': ['-mavx2', '-mfma', '-mavx512f', '-mavx512dq', '-mavx512bw', '-mavx512vl'],
  }
endif

# Each family of kernels has a source for its tables, the prefix of their names, and a source that
# chooses among them.
families = {
  'kernels': ['fl', 'cpu'],
  'resampling': ['fl_resampling', 'resampling_tables'],
  'stencil': ['fl_stencil', 'stencil_tables'],
}
kernel_libraries = {}
foreach family, names : families
  common = {'gnu_symbol_visibility': 'hidden'}
  libraries = [static_library(names[1], names[1] + '.cpp', cpp_args: kernel_flags, kwargs: common)]
  foreach name, flags : instruction_sets
    foreach sample : ['float', 'double']
      table = '_'.join(names[0], name, sample)
      libraries += static_library(
        table,
        [family + '.cpp'] + (family == 'kernels' ? ['layout.cpp'] : []),
        cpp_args: kernel_flags + flags + [f'-DFL_SAMPLE=@sample@', f'-DFL_TABLE=@table@'],
        kwargs: common,
      )
    endforeach
  endforeach
  kernel_libraries += {family: libraries}
endforeach

kernels = declare_dependency(link_with: kernel_libraries['kernels'], include_directories: '.')
