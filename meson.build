project(
  'scfw',
  'c', 'cython',
  version: '0.1.0',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=gnu11,c11', 'b_ndebug=if-release'],
)

py = import('python').find_installation(pure: false)
fs = import('fs')
cc = meson.get_compiler('c')

install_subdir(
  'scfw',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_files: ['_core/meson.build'],
  exclude_directories: [
    '__pycache__', '_authors/__pycache__', '_core/__pycache__', '_dask/__pycache__',
    '_objectives/__pycache__', '_scipy_method/__pycache__', '_sets/__pycache__',
    '_validation/__pycache__', 'estimators/__pycache__', 'reference/__pycache__',
  ],
)

subdir('src/kernels')
subdir('scfw/_core')
