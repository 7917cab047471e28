py.extension_module(
  'table',
  'table.pyx',
  kwargs: extension,
  dependencies: declare_dependency(include_directories: '../include'),
  subdir: 'firlane/_c_api',
)
