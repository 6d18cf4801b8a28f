project(
  'shapehaz',
  'c',
  'cython',
  version: '0.3.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['c_std=c11', 'buildtype=release'],
)

py = import('python').find_installation(pure: false)

subdir('shapehaz/_core')

# A checkout that has been run from holds bytecode, which must stay out of the wheel.
caches = run_command(
  py,
  '-c',
  'import glob; print(*glob.glob("**/__pycache__", root_dir="shapehaz", recursive=True))',
  check: true,
)
left_out = ['_core'] + caches.stdout().split()

install_subdir(
  'shapehaz',
  install_dir: py.get_install_dir(),
  exclude_directories: left_out,
)
