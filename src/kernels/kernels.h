/* The vector kernels. kernels.c is compiled once for each kind of CPU, and fills one table. */
#ifndef SCFW_KERNELS_H
#define SCFW_KERNELS_H

#include <stddef.h>
#include <stdint.h>

/* The rows of a C-ordered matrix, the columns of a Fortran-ordered one, or scattered columns. */
typedef struct {
    const char *base;
    ptrdiff_t stride;         /* bytes from one line to the next */
    const double *const *table; /* if set, the address of each line, in place of base and stride */
    int single;               /* float32 entries */
} Lines;

/* sum_i phi(z_i; w_i, y_i). Each file in losses/ says what w, y and the constant mean to it. */
typedef struct {
    const double *w, *y;
    double constant;
} Loss;

typedef enum {
    OP_VALUE,   /* first = the sum of phi(z) */
    OP_INFIMUM, /* first = the sum of the rows' infima */
    OP_DERIVE,  /* u = phi'(z), and sqrt_curvature = sqrt(phi''(z)) unless that is NULL */
    OP_CHANGE,  /* first = the sum of phi(z + t d) - phi(z), without cancellation; reads u */
    OP_SLOPE,   /* first and second = the derivatives in t of the sum of phi(z + t d) */
    OP_FENCHEL  /* first bounds the Fenchel-Young gap at phi'(z) + phi''(z) d, if second <= 0 */
} LossOp;

typedef struct {
    LossOp op;
    const double *z, *d;
    double *u, *sqrt_curvature;
    double t;
    double floor; /* OP_CHANGE: a z that falls to this fraction of itself counts as outside */
} LossCall;

typedef struct {
    double first, second;
    int outside; /* some row left the domain; the sums then mean nothing */
} LossSums;

typedef struct {
    const char *name;
    int has_barrier;
    LossSums (*run)(const Loss *loss, const LossCall *call, ptrdiff_t first, ptrdiff_t last);
} LossKernel;

/* The coordinates of a Budget. */
typedef struct {
    double *lower, *upper, *cost;
    double *fee;    /* NULL without a penalty */
    double *centre; /* within the bounds, and 0 where there is no fee */
} Entries;

/* The terms of a projection onto {lower <= x <= upper, sum(cost * abs(x)) <= radius}, under the
 * penalty sum(fee * abs(x - centre)) unless fee is NULL. */
typedef struct {
    const double *point, *inverse_metric, *cost, *lower, *upper, *fee, *centre;
    double *out;
    double used, rate; /* results: sum(cost * abs(out)), and its fall with the multiplier */
} Shrink;

/* Entries begin:end of a CSC column that ends at stop. values is NULL where all are 1. */
typedef struct {
    const int32_t *rows;
    const double *values;
    ptrdiff_t begin, end, stop;
} SparseColumn;

/* Each line is the first row of a block, whose rows are `stride` entries apart. */
typedef struct {
    const double **lines;
    double *weights;
    ptrdiff_t count, stride;
} Summands;

typedef enum {
    TV_GRADIENT, /* out = the gradient at x */
    TV_HESSP,    /* out = the Hessian times v */
    TV_DIAGONAL, /* out = the diagonal of the quadratic that touches f at x from above */
    TV_VALUE,    /* first = f(x) */
    TV_CHANGE,   /* first = f(x + t v) - f(x), without cancellation */
    TV_SLOPE,    /* first and second = the derivatives in t of f(x + t v) */
    TV_FENCHEL,  /* first = the Fenchel-Young gap at the gradient plus the Hessian times v */
    TV_REROUTE   /* the same, once v is added to the flows along rows, and `across` to the others */
} VariationOp;

/* weight times the smoothed total variation of the stack x, of planes, rows and columns. */
typedef struct {
    VariationOp op;
    ptrdiff_t shape[3];
    double smoothing, weight, t;
    const double *x, *v;
    const double *across; /* for each row: to the next plane, and to the next row */
    double *out;
} Variation;

#define SECANT_PAIRS 3

/* The vectors of limited-memory BFGS. Bounds are read at index & varying. */
typedef struct {
    const double *start, *last_g, *lower, *upper;
    double *x, *previous, *g;
    ptrdiff_t varying;
    float *scaling, *s[SECANT_PAIRS], *y[SECANT_PAIRS];
    int pairs;
    double step, s_factor[SECANT_PAIRS], y_factor[SECANT_PAIRS];
} Secant;

/* With q the gradient on the free entries, and scaling taken as 0 on the others: */
typedef struct {
    double slope;   /* g @ (x - previous) */
    double largest; /* entry of a step, or of q */
    double size;    /* q @ (scaling * q) */
    double sq[SECANT_PAIRS], yq[SECANT_PAIRS]; /* s[k] @ q and y[k] @ (scaling * q) */
    double sy[SECANT_PAIRS];                   /* s[k] @ y[0] */
    double yy[SECANT_PAIRS][SECANT_PAIRS];     /* y[k] @ (scaling * y[l]) */
} SecantSums;

#define SPARSE_PANEL 8
#define GRAM_TILE 256
#define PANEL 32

typedef struct {
    const char *name;
    /* a @ b */
    double (*dot)(const double *a, const double *b, ptrdiff_t n);
    /* sum((a * b) ** 2) */
    double (*product_norm2)(const double *a, const double *b, ptrdiff_t n);
    /* sum((a - b) ** 2) */
    double (*distance2)(const double *a, const double *b, ptrdiff_t n);
    /* out = a * x + b * y; out may be x or y */
    void (*axpby)(double a, const double *x, double b, const double *y, double *out, ptrdiff_t n);
    /* argmin(a), or argmax(abs(a)) if by_magnitude; the first of equals */
    ptrdiff_t (*extreme)(const double *a, ptrdiff_t n, int by_magnitude);
    /* out = the proximal point, within the bounds, of multiplier * cost * abs(x) and the penalty */
    void (*shrink)(Shrink *terms, double multiplier, ptrdiff_t n);
    /* fee @ abs(x - centre) */
    double (*fees)(Entries e, const double *x, ptrdiff_t n);
    /* out = the slopes nearest to g under which no entry runs off to infinity */
    void (*bound_slopes)(Entries e, const double *g, double *out, ptrdiff_t n);
    /* out = the best places under the slopes c, and 0 for entries with a cost. Returns 0 if an entry
     * would run off; that one rests on its kink. */
    int (*corner)(Entries e, const double *c, double *out, ptrdiff_t n);
    /* out[first:last] = lines[first:last, :length] @ v */
    void (*dots)(const Lines *lines, ptrdiff_t first, ptrdiff_t last, ptrdiff_t length,
                 const double *v, double *out);
    /* out[begin:end] += c[first:last] @ lines[first:last, begin:end]; skips lines with c == 0 */
    void (*combine)(const Lines *lines, ptrdiff_t first, ptrdiff_t last, ptrdiff_t begin,
                    ptrdiff_t end, const double *c, double *out);
    /* out[j][first:last] = lines[first:last, picks[j]] */
    void (*gather)(const Lines *lines, ptrdiff_t first, ptrdiff_t last, const ptrdiff_t *picks,
                   ptrdiff_t count, double *const *out);
    /* The lower triangle of out += B.T @ B over rows first:last, where B[:, j] = sqrt_curvature
     * * (columns[j] - shift[j] * centre). tile holds GRAM_TILE * (count + 3). */
    void (*gram)(const double *const *columns, ptrdiff_t count, ptrdiff_t first, ptrdiff_t last,
                 const double *sqrt_curvature, const double *centre, const double *shift,
                 double *tile, double *out);
    /* Sets wide to such a column of B, and returns 1. With narrow, sets that to the column over its
     * norm, which keeps it within the range of float32, and returns the norm. */
    double (*weigh)(const double *column, const double *sqrt_curvature, const double *centre,
                    double shift, ptrdiff_t rows, double *wide, float *narrow);
    /* gram, uncentred, for sparse columns whose `end` has reached row `first`. The tile has
     * SPARSE_PANEL zeros for each row, and `stride`, out's width, is a multiple of that. */
    void (*sparse_gram)(SparseColumn *columns, ptrdiff_t count, ptrdiff_t first, ptrdiff_t last,
                        const double *sqrt_curvature, double *tile, ptrdiff_t stride, double *out);
    /* out = S @ panel, for a CSR matrix S and a C-ordered panel of PANEL columns */
    void (*sparse_times_panel)(const ptrdiff_t *starts, const int *columns, const double *values,
                               ptrdiff_t rows, const double *panel, double *out);
    /* out += the entries of left @ right.T that a CSR pattern names, for two panels */
    void (*panel_dots)(const ptrdiff_t *starts, const int *columns, ptrdiff_t rows,
                       const double *left, const double *right, double *out);
    const LossKernel *losses; /* ends at one without a name */
    /* out[:height, :n] = sum(weights[k] * lines[k][:height, :n]), or += that */
    void (*weighted_sum)(const Summands *terms, ptrdiff_t height, ptrdiff_t n, int accumulate,
                         double *out, ptrdiff_t out_stride);
    /* The job on pixels begin:end. carry has room for a row of an image, or for a plane and a row
     * of a stack. */
    LossSums (*variation)(const Variation *job, ptrdiff_t begin, ptrdiff_t end, double *carry);
    /* previous = start; x = start - (step * scaling * (g + y_factor @ y) + s_factor @ s) on the
     * free entries, clipped to the bounds. Sets slope and largest. */
    void (*secant_step)(const Secant *job, ptrdiff_t begin, ptrdiff_t end, SecantSums *sums);
    /* Sets all sums. With a last_g, it first sets s[0] = s_factor[:2] @ (x - previous, s[1])
     * and y[0] = y_factor[:2] @ (g - last_g, y[1]) where x has moved, and 0 elsewhere. */
    void (*secant_learn)(const Secant *job, ptrdiff_t begin, ptrdiff_t end, SecantSums *sums);
} Kernels;

/* The fastest table that this CPU can run, among those with at most this many lanes. */
const Kernels *scfw_kernels(int most_lanes);

#endif
