# One object per instruction set and sample type. None needs the C++ runtime.
if cpp.get_id() == 'clang-cl'
  kernel_flags = ['/EHs-c-', '/GR-', '/clang:-fno-math-errno', '/clang:-ffp-contract=fast']
else
  kernel_flags = ['-fno-exceptions', '-fno-rtti', '-fno-math-errno', '-ffp-contract=fast']
endif

# The engine's kernels unroll by hand. GCC's -O3 makes them a third larger, and no faster.
engine_flags = []
if cpp.get_id() == 'gcc' and get_option('optimization') == '3'
  engine_flags = ['-O2', '-ftree-vectorize', '-fvect-cost-model=dynamic', '--param=vect-epilogues-nomask=0']
endif

instruction_sets = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += {
    'avx2': ['-mavx2', '-mfma'],
    'avx512': ['-mavx2', '-mfma', '-mavx512f', '-mavx512dq', '-mavx512bw', '-mavx512vl'],
  }
endif

kernel_libraries = [
  static_library('cpu', 'cpu.cpp', cpp_args: kernel_flags, gnu_symbol_visibility: 'hidden'),
]
resampling_libraries = [
  static_library(
    'resampling_tables',
    'resampling_tables.cpp',
    cpp_args: kernel_flags,
    gnu_symbol_visibility: 'hidden',
  ),
]
foreach name, flags : instruction_sets
  foreach sample : ['float', 'double']
    args = kernel_flags + flags + [f'-DFL_SAMPLE=@sample@']
    table = f'fl_@name@_@sample@'
    kernel_libraries += static_library(
      table,
      'kernels.cpp',
      cpp_args: args + engine_flags + [f'-DFL_TABLE=@table@'],
      gnu_symbol_visibility: 'hidden',
    )
    table = f'fl_resampling_@name@_@sample@'
    resampling_libraries += static_library(
      table,
      'resampling.cpp',
      cpp_args: args + [f'-DFL_TABLE=@table@'],
      gnu_symbol_visibility: 'hidden',
    )
  endforeach
endforeach

kernels = declare_dependency(link_with: kernel_libraries, include_directories: '.')
