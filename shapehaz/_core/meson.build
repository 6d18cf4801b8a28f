checked = get_option('boundscheck') ? 'True' : 'False'
# The kernels keep no state between calls, so they do not need the GIL to guard any.
free_threading = '-Xfreethreading_compatible=True'
cython_args = [
  free_threading,
  '-Xboundscheck=' + checked,
  '-Xinitializedcheck=' + checked,
  '-Xwraparound=False',
  '-Xcdivision=True',
  '-Xauto_pickle=False',
]

cc = meson.get_compiler('c')
# Fused multiply-adds would break the compensated sums and make results depend on the CPU.
c_args = cc.get_supported_arguments(
  '-ffp-contract=off',
  '-fno-math-errno',
  '-fno-trapping-math',
  '-Wno-unused-function',
)
if get_option('dispatch') and cc.get_id() == 'gcc'
  c_args += '-DSHAPEHAZ_DISPATCH'
endif
if not get_option('gnu_extensions')
  # Only Clang can read the C library's headers while it denies being GCC.
  assert(cc.get_id() == 'clang', 'gnu_extensions=false needs Clang: set CC=clang.')
  add_project_arguments(
    ['-fgnuc-version=0', '-U__unix__'], # so that the sources take MSVC's branches
    ['-Werror=gnu', '-Werror=language-extension-token', '-Werror=pointer-arith', '-Werror=vla'],
    language: 'c',
  )
endif
libm = cc.find_library('m', required: false)
threads = dependency('threads')

# One copy of the memoryview machinery serves every kernel.
runtime = custom_target(
  output: '_cython_runtime.c',
  command: [
    meson.get_compiler('cython').cmd_array(),
    '-3',
    free_threading,
    '--generate-shared=@OUTPUT@',
  ],
)
py.extension_module('_cython_runtime', runtime, install: true, subdir: 'shapehaz/_core')

# A module's .pxi files are compiled with it.
kernels = {
  '.': ['linalg', 'workspace'],
  'bounds': ['_bounds'],
  'causes': ['_causes'],
  'cone': ['_cone'],
  'evidence': ['_evidence'],
  'isotonic': ['_isotonic'],
  'laws': ['_laws'],
  'mixture': ['_mixture'],
  'regression': ['_regression'],
  'tables': ['_tables'],
}

foreach folder, names : kernels
  subdir = folder == '.' ? 'shapehaz/_core' : 'shapehaz/_core' / folder
  py.install_sources(folder / '__init__.py', subdir: subdir)
  foreach name : names
    py.extension_module(
      name,
      folder / name + '.pyx',
      cython_args: cython_args + ['--shared=shapehaz._core._cython_runtime'],
      c_args: c_args,
      dependencies: [libm, threads],
      install: true,
      subdir: subdir,
    )
    py.install_sources(folder / name + '.pyi', subdir: subdir)
  endforeach
endforeach

py.install_sources('arrays.py', 'cores.py', 'threads.py', subdir: 'shapehaz/_core')
