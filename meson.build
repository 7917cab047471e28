project(
  'firlane',
  'c', 'cpp', 'cython',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.4',
  default_options: ['buildtype=release', 'cpp_std=c++17', 'warning_level=2'],
)

py = import('python').find_installation(pure: false)
cpp = meson.get_compiler('cpp')

subdir('csrc')

numpy_include = run_command(
  py, '-c', 'import numpy; print(numpy.get_include())',
  check: true,
).stdout().strip()

py.extension_module(
  '_core',
  'src/firlane/_kernels/_core.pyx',
  c_args: [
    '-I' + numpy_include,
    '-DNPY_NO_DEPRECATED_API=NPY_1_25_API_VERSION',
    '-DNPY_TARGET_VERSION=NPY_1_25_API_VERSION',
    '-DFIRLANE_VERSION="@0@"'.format(meson.project_version()),
  ],
  dependencies: [kernels, cpp.find_library('m', required: false)],
  link_language: 'c',
  limited_api: '3.11',
  override_options: ['warning_level=1'],
  install: true,
  subdir: 'firlane/_kernels',
)

# Everything but the Cython sources, caches, and an extension that was built in place.
not_installed = run_command(
  py, '-c', '''
from pathlib import Path
root = Path("src/firlane")
for path in root.rglob("*"):
    if path.is_file() and path.suffix not in (".py", ".pyi", ".typed"):
        print(path.relative_to(root).as_posix())
''',
  check: true,
).stdout().split()

install_subdir('src/firlane', install_dir: py.get_install_dir(), exclude_files: not_installed)
