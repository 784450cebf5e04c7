/* Compiled once for each kind of CPU. The build defines TABLE and TABLE_NAME. */
#include "kernels.h"

#include "dense.h"
#include "losses.h"
#include "sandwich.h"
#include "sparse_gram.h"
#include "vectors.h"

const Kernels TABLE = {
    TABLE_NAME, dot, product_norm2, distance2, mix, extreme, shrink,
    dots, combine, gather, gram, sparse_gram, sparse_times_panel, panel_dots, loss_rows,
};
