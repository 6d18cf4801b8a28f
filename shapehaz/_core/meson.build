checked = get_option('boundscheck') ? 'True' : 'False'
cython_args = [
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
libm = cc.find_library('m', required: false)
threads = dependency('threads')

# One copy of the memoryview machinery serves every kernel.
runtime = custom_target(
  output: '_cython_runtime.c',
  command: [
    meson.get_compiler('cython').cmd_array(),
    '-3',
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
