/* Compiled once for each kind of CPU. The build defines TABLE and TABLE_NAME. */
#include "kernels.h"

#include "convolution.h"
#include "dense.h"
#include "entries.h"
#include "loss.h"
#include "sandwich.h"
#include "secant.h"
#include "sparse_gram.h"
#include "variation.h"
#include "vectors.h"

#include "all_losses.h" /* written by the build */

const Kernels TABLE = {
    TABLE_NAME, dot, product_norm2, distance2, axpby, extreme, shrink,
    fees, bound_slopes, corner,
    dots, combine, gather, gram, weigh, sparse_gram, sparse_times_panel, panel_dots, losses,
    .weighted_sum = weighted_sum, .variation = variation,
    .secant_step = secant_step, .secant_learn = secant_learn,
};
