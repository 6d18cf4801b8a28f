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
libm = cc.find_library('m', required: false)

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

kernels = [
  'bootstrap',
  'coarsen',
  'cone',
  'convex_cone',
  'criterion',
  'free_knots',
  'grid_reduction',
  'icm',
  'interval_likelihood',
  'laplacian',
  'least_squares',
  'likelihood',
  'likelihood_ratio',
  'mixture',
  'newton',
  'npmle',
  'ordering',
  'pava',
  'step_cone',
  'support_reduction',
  'tabulate',
  'triweight',
  'turnbull',
  'workspace',
]

foreach kernel : kernels
  py.extension_module(
    kernel,
    kernel + '.pyx',
    cython_args: cython_args + ['--shared=shapehaz._core._cython_runtime'],
    c_args: c_args,
    dependencies: libm,
    install: true,
    subdir: 'shapehaz/_core',
  )
  py.install_sources(kernel + '.pyi', subdir: 'shapehaz/_core')
endforeach

py.install_sources('__init__.py', 'arrays.py', subdir: 'shapehaz/_core')
