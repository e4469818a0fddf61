native = include_directories('native')
threads = dependency('threads')
native_args = c_args
if host_machine.system() != 'windows'
  native_args += '-DLCP_PTHREADS'
endif

instruction_sets = {'baseline': []}
if (get_option('dispatch') and host_machine.cpu_family() == 'x86_64'
    and host_machine.system() != 'windows' and cc.has_argument('-mavx512vl'))
  native_args += '-DLCP_X86_DISPATCH'
  instruction_sets += {
    'avx2': ['-mavx2', '-mfma'],
    'avx512': ['-mavx2', '-mfma', '-mavx512f', '-mavx512dq', '-mavx512vl'],
  }
endif

if (get_option('dispatch') and host_machine.cpu_family() == 'aarch64'
    and cc.get_argument_syntax() == 'gcc')
  native_args += '-DLCP_ARM_DISPATCH'
  instruction_sets += {'neon': ['-DLCP_NEON']}
endif

vector_loops = []
foreach name, flags : instruction_sets
  vector_loops += static_library(
    f'simd_@name@', 'native/simd.c',
    c_args: native_args + flags + [f'-DLCP_ISA=@name@'],
    gnu_symbol_visibility: 'hidden',
  )
endforeach

# As a flag, since include_directories refuses a virtual environment inside the source tree.
numpy_args = [
  '-I' + run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true).stdout().strip(),
  '-DNPY_NO_DEPRECATED_API=NPY_1_22_API_VERSION',
]

# SciPy names the integer type of its BLAS from version 1.18 on; before that it is an int.
has_blas_int = run_command(
  py, '-c', '''
import importlib.resources, re
declarations = (importlib.resources.files("scipy.linalg") / "cython_blas.pxd").read_text()
print(bool(re.search(r"^ *ctypedef .*blas_int", declarations, re.M)))''',
  check: true,
).stdout().strip() == 'True'
blas_int = has_blas_int ? 'from scipy.linalg.cython_blas cimport blas_int' : 'ctypedef int blas_int'
configure_file(
  input: 'linalg/blas_integer.pxd.in', output: 'blas_integer.pxd',
  configuration: {'DECLARATION': blas_int},
)
kernel_args = cython_args + ['-I', meson.current_build_dir()]

py.extension_module(
  'runtime', ['runtime.pyx', 'native/dispatch.c', 'native/threads.c'],
  cython_args: cython_args, include_directories: native,
  c_args: native_args + numpy_args + ['-DLCP_VERSION="@0@"'.format(meson.project_version())],
  link_with: vector_loops, dependencies: [threads, libm],
  subdir: 'lcpfast/_kernels', install: true,
)
py.install_sources('__init__.py', 'runtime.pyi', subdir: 'lcpfast/_kernels')

families = {
  'core': [
    'blocks', 'check', 'cones', 'farkas', 'fit_check', 'matrix', 'outcome', 'residual', 'scaling',
    'stepper', 'verdict',
  ],
  'linalg': [
    'bisection', 'derivative', 'factor', 'front', 'front_tree', 'frontal', 'graph', 'least_norm',
    'linear_solver', 'minimum_fill', 'multigrid', 'schedule', 'substitution', 'triangular',
  ],
  'relaxation': ['iteration', 'sweeps'],
  'modulus': ['cayley', 'elimination', 'factored'],
  'pivoting': [
    'active_set', 'banded', 'block_pivot', 'dual_pivot', 'least_squares', 'lemke', 'lemke_howson',
    'lemke_tableau', 'partition', 'single_pivot',
  ],
  'newton': ['central_path', 'crossover', 'divergence', 'regularisation', 'starts', 'system'],
  'friction': [
    'alternation', 'barrier', 'block_sweeps', 'inertia', 'interior', 'linear_system', 'newton',
    'smoothing',
  ],
  'exhaustive': ['branching'],
  'auto': [
    'arguments', 'batch', 'classes', 'engine', 'fast_path', 'fit', 'handle', 'presolve',
    'program', 'workspace',
  ],
}
foreach family, names : families
  folder = 'lcpfast/_kernels' / family
  py.install_sources(family / '__init__.py', subdir: folder)
  foreach name : names
    py.extension_module(
      name, family / f'@name@.pyx',
      cython_args: kernel_args, c_args: glue_args + numpy_args, include_directories: native,
      dependencies: libm, subdir: folder, install: true,
    )
    if import('fs').exists(family / f'@name@.pyi')  # some are only ever cimported
      py.install_sources(family / f'@name@.pyi', subdir: folder)
    endif
  endforeach
endforeach
