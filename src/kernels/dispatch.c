/* Chooses a table of kernels for the CPU at hand. */
#include "kernels.h"

extern const Kernels scfw_baseline;
#ifdef SCFW_HAVE_AVX
extern const Kernels scfw_avx2, scfw_avx512;
#endif

const Kernels *scfw_kernels(int most_lanes) {
#ifdef SCFW_HAVE_AVX
    __builtin_cpu_init();
    if (most_lanes >= 8 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        return &scfw_avx512;
    if (most_lanes >= 4 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return &scfw_avx2;
#endif
    (void)most_lanes;
    return &scfw_baseline;
}
