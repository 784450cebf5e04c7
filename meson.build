project(
  'scfw',
  'c', 'cython',
  version: run_command(
    find_program('python3'), '-c',
    'import sys; print(open(sys.argv[1], encoding="utf-8").read().split("__version__ =")[1].split()[0])',
    files('scfw/__init__.py'), check: true,
  ).stdout().strip().strip('"'),
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=gnu11,c11', 'b_ndebug=if-release'],
)

py = import('python').find_installation(pure: false)
fs = import('fs')
cc = meson.get_compiler('c')

caches = '''
import pathlib, sys
root = pathlib.Path(sys.argv[1])
print(*{(file.parent / "__pycache__").relative_to(root).as_posix() for file in root.rglob("*.py")})
'''
install_subdir(
  'scfw',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_files: ['_core/meson.build'],
  exclude_directories: run_command(
    py, '-c', caches, meson.current_source_dir() / 'scfw', check: true,
  ).stdout().split(),
)

subdir('src/kernels')
subdir('scfw/_core')
