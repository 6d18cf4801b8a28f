project(
  'shapehaz',
  'c',
  'cython',
  version: '0.2.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['c_std=c11', 'buildtype=release'],
)

py = import('python').find_installation(pure: false)

subdir('shapehaz/_core')

left_out = ['_core', '__pycache__']
foreach folder : [
  '_adaptive',
  '_base',
  '_cli',
  '_convex',
  '_curves',
  '_data',
  '_display',
  '_files',
  '_npmle',
  '_regression',
  '_saving',
  '_shapes',
  '_smooth',
  '_step',
  '_util',
  'datasets',
  'distributions',
]
  left_out += folder / '__pycache__'
endforeach

install_subdir(
  'shapehaz',
  install_dir: py.get_install_dir(),
  exclude_directories: left_out,
)
