project(
  'shapehaz',
  'c',
  'cython',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['c_std=c11', 'buildtype=release'],
)

py = import('python').find_installation(pure: false)

subdir('shapehaz/_core')

install_subdir(
  'shapehaz',
  install_dir: py.get_install_dir(),
  exclude_directories: ['_core', '__pycache__'],
)
