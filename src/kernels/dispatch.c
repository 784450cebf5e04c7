/* Chooses a table of kernels for the CPU at hand. */
#include "kernels.h"

extern const Kernels scfw_baseline;
#ifdef SCFW_HAVE_AVX2
extern const Kernels scfw_avx2;
#endif

const Kernels *scfw_kernels(int force_baseline) {
#ifdef SCFW_HAVE_AVX2
    __builtin_cpu_init();
    if (!force_baseline && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return &scfw_avx2;
#endif
    (void)force_baseline;
    return &scfw_baseline;
}
