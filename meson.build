project(
  'lcpfast', 'c', 'cython',
  version: '0.1.0',
  meson_version: '>=1.3.0',
  default_options: ['buildtype=release', 'c_std=gnu11,c11'],
)

py = import('python').find_installation(pure: false)
subdir('src/lcpfast')
subdir('packaging')
