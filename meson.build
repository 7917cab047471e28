project(
  'firlane',
  'c', 'cpp',
  version: '0.2.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.4',
  default_options: ['buildtype=release', 'cpp_std=c++17', 'warning_level=2'],
)

cpp = meson.get_compiler('cpp')
if cpp.get_id() == 'msvc'
  error('The kernels use GNU vector extensions, which MSVC lacks: set CC and CXX to clang-cl.')
endif
# GCC bug 54412: on Windows it aligns the stack to 16 bytes, yet spills AVX registers as if to 32.
if cpp.get_id() == 'gcc' and host_machine.system() in ['windows', 'cygwin']
  error(
    'GCC for Windows (MinGW) misaligns AVX registers on the stack, so the kernels would crash:',
    'set CC and CXX to clang-cl.',
  )
endif

add_project_arguments(
  '-X', 'language_level=3,boundscheck=False,wraparound=False,cdivision=True',
  '-X', 'binding=False,auto_pickle=False,freethreading_compatible=True',
  language: 'cython',
)

# For a smaller wheel: nothing here throws, calls into Python need no stubs, and most of the C that
# Cython writes handles errors.
if host_machine.system() == 'linux' and not get_option('debug') and get_option('b_sanitize') == 'none'
  add_project_arguments('-fno-asynchronous-unwind-tables', '-fno-plt', language: ['c', 'cpp'])
  add_project_arguments(
    meson.get_compiler('c').get_supported_arguments(
      '-fno-inline-functions', '-fno-reorder-blocks-and-partition', '-fno-align-jumps',
    ),
    language: 'c',
  )
endif

subdir('csrc')
if get_option('native_tests')
  subdir('tests/native')
endif
if not get_option('package')
  subdir_done()
endif

add_languages('cython', native: false)
py = import('python').find_installation(pure: false)

# A cross file names the headers of a NumPy that cannot run here.
numpy_include = meson.get_external_property('numpy_include', '')
if numpy_include == ''
  numpy_include = run_command(
    py, '-c', 'import numpy; print(numpy.get_include())',
    check: true,
  ).stdout().strip()
endif

# What every extension is built with: `py.extension_module(NAME, SOURCE, kwargs: extension, ...)`.
extension = {
  'c_args': [
    '-I' + numpy_include,
    '-DNPY_NO_DEPRECATED_API=NPY_1_25_API_VERSION',
    '-DNPY_TARGET_VERSION=NPY_1_25_API_VERSION',
    '-DCYTHON_COMPRESS_STRINGS=0',  # the wheel compresses them better, and importing is quicker
    '-DFIRLANE_VERSION="@0@"'.format(meson.project_version()),
  ],
  'include_directories': include_directories('csrc'),
  'link_language': 'c',
  'limited_api': '3.11',
  'override_options': ['warning_level=1', 'werror=false', 'optimization=2'],  # the C is generated
  'install': true,
}
libm = cpp.find_library('m', required: false)

subdir('src/firlane/_engine')
subdir('src/firlane/_streams')
subdir('src/firlane/_filtering')
subdir('src/firlane/_c_api')
subdir('src/firlane/_resampling')
subdir('src/firlane/_images')
subdir('src/firlane/_correlation')
subdir('src/firlane/compat')

custom_target(
  output: '_commit.py',
  command: [py, files('tools/write_commit.py'), '@OUTPUT@'],
  build_always_stale: true,
  install: true,
  install_dir: py.get_install_dir() / 'firlane',
  install_tag: 'python-runtime',
)
py.install_sources('src/_firlane_numba.py')

# Everything but the private Cython sources, caches, and what was built in place.
not_installed = run_command(
  py, '-c', '''
from pathlib import Path
root = Path("src/firlane")
for path in root.rglob("*"):
    wanted = path.suffix in (".py", ".pyi", ".typed") or path.name in ("api.h", "api.pxd")
    if path.is_file() and (not wanted or path.name == "_commit.py"):
        print(path.relative_to(root).as_posix())
''',
  check: true,
).stdout().splitlines()

install_subdir('src/firlane', install_dir: py.get_install_dir(), exclude_files: not_installed)
