stencil_source = meson.project_source_root() / 'csrc'
stencil_libraries = [
  static_library(
    'stencil_tables',
    stencil_source / 'stencil_tables.cpp',
    cpp_args: kernel_flags,
    gnu_symbol_visibility: 'hidden',
  ),
]
foreach name, flags : instruction_sets
  foreach sample : ['float', 'double']
    table = f'fl_stencil_@name@_@sample@'
    stencil_libraries += static_library(
      table,
      stencil_source / 'stencil.cpp',
      cpp_args: kernel_flags + flags + [f'-DFL_SAMPLE=@sample@', f'-DFL_TABLE=@table@'],
      gnu_symbol_visibility: 'hidden',
    )
  endforeach
endforeach

foreach name : ['correlation', 'planes', 'spectra', 'stencil']
  py.extension_module(
    name,
    name + '.pyx',
    kwargs: extension,
    link_with: name == 'stencil' ? stencil_libraries : [],
    dependencies: libm,
    subdir: 'firlane/_images',
  )
endforeach
