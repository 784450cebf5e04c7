# Builds src/*.pyx as the modules of scfw._core.
modules = [
  'atom', 'away', 'basis', 'black_box', 'bridge', 'budget', 'cholesky', 'corrective', 'corrector',
  'dense', 'design', 'determinant', 'directions', 'face_cg', 'frank_wolfe', 'graphical_lasso',
  'implicit', 'kernels', 'kronecker', 'linear_model', 'local_oracle', 'log_det', 'matrix', 'model',
  'progress', 'projected', 'qp', 'region', 'sandwich', 'screen', 'selection', 'sharded', 'sparse',
  'spectraplex', 'steps', 'trail', 'working_set',
]
source = meson.project_source_root() / 'src'

# Cython finds a .pxd by its module's full name, so the build tree mirrors the package.
declarations = []
foreach name : modules
  if fs.exists(source / name + '.pxd')
    declarations += fs.copyfile(source / name + '.pxd')
  endif
endforeach

cython = find_program('cython')
checked = get_option('checked') ? 'True' : 'False'
cython_args = [
  '-3', '-I', meson.project_build_root(), '--shared=scfw._core.memory_views',
  '-X', 'wraparound=False,cdivision=True,auto_pickle=False,binding=False',
  '-X', 'boundscheck=@0@,initializedcheck=@0@'.format(checked),
]

# One copy of Cython's memoryview code serves every module.
py.extension_module(
  'memory_views',
  custom_target(output: 'memory_views.c', command: [cython, '-3', '--generate-shared=@OUTPUT@']),
  override_options: ['optimization=2'],
  subdir: 'scfw/_core',
  install: true,
)

foreach name : modules
  py.extension_module(
    name,
    custom_target(
      input: source / name + '.pyx',
      output: name + '.c',
      depfile: name + '.c.dep',
      depends: declarations,
      command: [
        cython, cython_args, '-M', '--module-name', 'scfw._core.' + name, '@INPUT@', '-o', '@OUTPUT@',
      ],
    ),
    c_args: cc.get_supported_arguments('-fno-math-errno'),
    include_directories: '../../src',
    link_with: name == 'kernels' ? kernel_runtime : [],
    subdir: 'scfw/_core',
    install: true,
  )
endforeach
