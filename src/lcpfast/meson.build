cc = meson.get_compiler('c')
checked = get_option('boundscheck') ? 'True' : 'False'
cython_args = [
  '-I', meson.project_source_root() / 'src',
  '-X', 'language_level=3,wraparound=False,cdivision=True,auto_pickle=False',
  '-X', f'boundscheck=@checked@,initializedcheck=@checked@',
]
# Contraction would break the compensated sums, and make rounding depend on inlining.
c_args = cc.get_supported_arguments('-ffp-contract=off', '-fno-math-errno')
# -O3 would double the build time for Cython's glue; the loops need only the vectoriser.
glue_args = c_args + cc.get_supported_arguments('-O2', '-ftree-vectorize', '-fvect-cost-model=dynamic')
libm = cc.find_library('m', required: false)

subdir('_kernels')

py.extension_module(
  'capi', 'capi.pyx',
  cython_args: cython_args, c_args: glue_args, include_directories: native, dependencies: libm,
  subdir: 'lcpfast', install: true,
)

install_subdir(
  meson.current_source_dir(),
  install_dir: py.get_install_dir(),
  exclude_directories: ['_kernels'],
  exclude_files: ['meson.build', 'capi.pyx'],
  install_tag: 'python-runtime',
)
