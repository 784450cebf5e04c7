# Builds each layer of src/ as one module of scfw._core: every module repeats Cython's own code.
layers = [
  'kernels', 'data', 'objectives', 'sets', 'certificate', 'solvers/frank_wolfe', 'solvers/newton',
]
source = meson.project_source_root() / 'src'

# Cython finds a .pxd by its module's full name, so the build tree mirrors the package. Each layer
# waits for the declarations of those before it.
declarations = []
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
  override_options: ['optimization=1'],
  subdir: 'scfw/_core',
  install: true,
)

# Only the kernels may fuse a multiply with an add. The solvers then round alike on every CPU, also
# where they compare two computations of one number.
c_args = cc.get_supported_arguments('-fno-math-errno', '-ffp-contract=off')

foreach layer : layers
  name = fs.name(layer)
  if fs.exists(source / layer / name + '.pxd')
    declarations += fs.copyfile(source / layer / name + '.pxd')
  endif
  py.extension_module(
    name,
    custom_target(
      input: source / layer / name + '.pyx',
      output: name + '.c',
      depfile: name + '.c.dep',
      depends: declarations,
      command: [
        cython, cython_args, '-M', '--module-name', 'scfw._core.' + name, '@INPUT@', '-o', '@OUTPUT@',
      ],
    ),
    c_args: c_args,
    include_directories: '../../src',
    link_with: name == 'kernels' ? kernel_runtime : [],
    subdir: 'scfw/_core',
    install: true,
  )
endforeach
