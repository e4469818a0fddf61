# What find_package and pkg-config read, in the places where pybind11 keeps its own.
libraries = py.get_variable('SYSLIBS', '')
if '@0@'.format(py.get_variable('Py_ENABLE_SHARED', 0)) == '0'
  libraries += ' -L@0@ @1@ @2@'.format(
    py.get_variable('LIBPL', '.'), py.get_variable('LIBS', ''), py.get_variable('LINKFORSHARED', ''),
  )
endif
facts = {
  'VERSION': meson.project_version(),
  'PYTHON_VERSION': py.language_version(),
  'PYTHON_LDVERSION': py.get_variable('LDVERSION', py.language_version()),
  'PYTHON_INCLUDE': py.get_variable('INCLUDEPY', ''),
  'PYTHON_LIBDIR': py.get_variable('LIBDIR', ''),
  'PYTHON_LIBS': libraries,
}
foreach name, folder : {
  'lcpfastConfig.cmake': 'cmake/lcpfast',
  'lcpfastConfigVersion.cmake': 'cmake/lcpfast',
  'lcpfast.pc': 'pkgconfig',
}
  configure_file(
    input: f'@name@.in', output: name, configuration: facts,
    install_dir: py.get_install_dir() / 'lcpfast/share' / folder, install_tag: 'python-runtime',
  )
endforeach
