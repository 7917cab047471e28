project('firlane-example', 'c', 'cython')

py = import('python').find_installation(pure: false)

# Nothing is linked. C needs the header, and Cython also the folder that holds firlane/api.pxd.
include = run_command(
  py, '-c', 'import firlane; print(firlane.get_include())',
  check: true,
).stdout().strip()

foreach name, source : {'in_c': 'in_c.c', 'in_cython': 'in_cython.pyx'}
  py.extension_module(
    name,
    'firlane_example' / source,
    c_args: '-I' + include,
    cython_args: '-I' + include / '../..',
    dependencies: meson.get_compiler('c').find_library('m', required: false),
    install: true,
    subdir: 'firlane_example',
  )
endforeach

py.install_sources('firlane_example/__init__.py', subdir: 'firlane_example')
