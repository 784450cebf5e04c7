/* Compiled once for each kind of CPU. The build defines TABLE and TABLE_NAME. */
#include "kernels.h"

#include "dense.h"
#include "entries.h"
#include "loss.h"
#include "sandwich.h"
#include "sparse_gram.h"
#include "vectors.h"

#include "all_losses.h" /* written by the build */

const Kernels TABLE = {
    TABLE_NAME, dot, product_norm2, distance2, axpby, extreme, shrink,
    fees, bound_slopes, corner,
    dots, combine, gather, gram, weigh, sparse_gram, sparse_times_panel, panel_dots, losses,
};
