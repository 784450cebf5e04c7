/* The two halves of W V W at chosen entries, for a dense W and a sparse V. */
#include "kernels.h"
#include "simd.h"

static void sparse_times_panel(const ptrdiff_t *starts, const int *columns, const double *values,
                               ptrdiff_t rows, const double *panel, double *out) {
    enum { STEP = PANEL / LANES > 8 ? 8 : PANEL / LANES };
    for (ptrdiff_t i = 0; i < rows; i++)
        for (int part = 0; part < PANEL; part += STEP * LANES) {
            vec sum[STEP];
            for (int k = 0; k < STEP; k++) sum[k] = splat(0);
            for (ptrdiff_t e = starts[i]; e < starts[i + 1]; e++) {
                const double *row = panel + (ptrdiff_t)columns[e] * PANEL + part;
                for (int k = 0; k < STEP; k++) sum[k] += values[e] * load(row + k * LANES);
            }
            for (int k = 0; k < STEP; k++) store(out + i * PANEL + part + k * LANES, sum[k]);
        }
}

static void panel_dots(const ptrdiff_t *starts, const int *columns, ptrdiff_t rows,
                       const double *left, const double *right, double *out) {
    for (ptrdiff_t i = 0; i < rows; i++) {
        vec own[PANEL / LANES];
        for (int k = 0; k < PANEL / LANES; k++) own[k] = load(left + i * PANEL + k * LANES);
        for (ptrdiff_t e = starts[i]; e < starts[i + 1]; e++) {
            const double *row = right + (ptrdiff_t)columns[e] * PANEL;
            vec sum[2] = {splat(0), splat(0)};
            for (int k = 0; k < PANEL / LANES; k++) sum[k % 2] += own[k] * load(row + k * LANES);
            out[e] += total(sum[0] + sum[1]);
        }
    }
}
