# The kernels are compiled once for each kind of CPU; dispatch.c chooses among them at import.
kernel_args = cc.get_supported_arguments('-fno-math-errno', '-ffp-contract=fast')
variants = {'baseline': []}
dispatch_args = []
has_avx = host_machine.cpu_family() == 'x86_64' and cc.get_argument_syntax() == 'gcc'
if has_avx and cc.get_id() == 'gcc' and host_machine.system() in ['windows', 'cygwin']
  # GCC there spills vectors with aligned moves, to a stack that it aligns to only 16 bytes.
  unaligned_moves = cc.get_supported_arguments('-Wa,-muse-unaligned-vector-move')
  kernel_args += unaligned_moves
  has_avx = unaligned_moves != []
endif
if has_avx
  variants += {'avx2': ['-mavx2', '-mfma'], 'avx512': ['-mavx512f', '-mavx512dq', '-mfma']}
  dispatch_args += '-DSCFW_HAVE_AVX'
endif

# Every file in losses/ is a loss. After adding one, configure the build again.
stems = 'import pathlib, sys; print(*sorted(p.stem for p in pathlib.Path(sys.argv[1]).glob("*.h")))'
losses = run_command(py, '-c', stems, meson.current_source_dir() / 'losses', check: true).stdout()
sweeps = ''
entries = ''
foreach name : losses.split()
  sweeps += f'#define LOSS @name@\n#include "losses/@name@.h"\n#include "sweep.h"\n'
  entries += f'{"@name@", needs_positive_@name@, rows_@name@}, '
endforeach
configure_file(
  input: 'all_losses.h.in',
  output: 'all_losses.h',
  configuration: {'SWEEPS': sweeps, 'ENTRIES': entries},
)

kernel_tables = []
foreach name, cpu_args : variants
  kernel_tables += static_library(
    'kernels_' + name,
    'kernels.c',
    c_args: kernel_args + cpu_args + ['-DTABLE=scfw_' + name, '-DTABLE_NAME="' + name + '"'],
    gnu_symbol_visibility: 'hidden',
  )
endforeach

kernel_runtime = static_library(
  'kernel_runtime',
  'dispatch.c', 'pool.c',
  c_args: dispatch_args + (cc.get_id() == 'msvc' ? ['/experimental:c11atomics'] : []),
  dependencies: dependency('threads'),
  link_with: kernel_tables,
  gnu_symbol_visibility: 'hidden',
)
