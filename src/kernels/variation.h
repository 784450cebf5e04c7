/* Smoothed total variation. At each pixel, d is the vector of x's forward differences, e is that of
 * v's, and r = sqrt(d @ d + smoothing ** 2). Nothing is stored: it is cheaper to compute again. */
#include "kernels.h"
#include "simd.h"

#define EACH_AXIS(a) for (int a = 0; a < 3; a++)

enum { PIECE = 512 }; /* of a row, so that its flows stay on the stack */

static const double LANE_INDEX[8] = {0, 1, 2, 3, 4, 5, 6, 7};

typedef struct {
    ptrdiff_t row, column, length; /* where it starts, and its pixels */
    ptrdiff_t step[3];             /* to the next pixel along each axis; 0 at the far edge */
    double *carry[2];              /* what the last plane and the last row pass on; NULL if none */
    double along[PIECE + 1];       /* what each pixel passes on to the next in its row */
    double out[PIECE];
    vec first, second;
} Piece;

INLINE vec inner(const vec *a, const vec *b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

INLINE void differences(const double *image, const Piece *piece, vbits open, int count, vec *d) {
    vec here = load_some(image, count);
    EACH_AXIS(a) d[a] = load_some(image + piece->step[a], count) - here;
    d[2] = pick(open, d[2], splat(0));
}

/* The Fenchel-Young gap at the dual value d / r + shift. That value and d / r are the shadows of
 * two unit vectors, and the gap is r / 2 times their squared distance. NaN outside the ball. */
INLINE vec conjugate_gap(const vec *d, vec r, double smoothing, const vec *shift) {
    vec height = smoothing / r, size = inner(shift, shift), loss = 2.0 * inner(d, shift) / r + size;
    vec drop = loss / (height + vsqrt(height * height - loss));
    return 0.5 * r * (size + drop * drop);
}

INLINE void visit_pixels(VariationOp op, const Variation *job, Piece *piece, ptrdiff_t j,
                         int count) {
    const ptrdiff_t i = piece->row * job->shape[2] + piece->column + j;
    const double floor = job->smoothing * job->smoothing, t = job->t;
    vbits open = WHERE(load(LANE_INDEX) < (double)(job->shape[2] - 1 - piece->column - j));
    vec d[3], e[3] = {splat(0), splat(0), splat(0)}, flow[3], first = splat(0), second = splat(0);
    differences(job->x + i, piece, open, count, d);
    if (op == TV_HESSP || op == TV_CHANGE || op == TV_SLOPE || op == TV_FENCHEL)
        differences(job->v + i, piece, open, count, e);
    if (op == TV_SLOPE) EACH_AXIS(a) d[a] += t * e[a];
    vec size = inner(d, d), r = vsqrt(size + floor), inverse = 1.0 / r;
    vec radial = inner(d, e) * inverse;
    EACH_AXIS(a) flow[a] = (e[a] - radial * (d[a] * inverse)) * inverse;
    if (op == TV_VALUE) {
        first = size / (r + job->smoothing);
    } else if (op == TV_CHANGE) {
        vec moved[3];
        EACH_AXIS(a) moved[a] = d[a] + t * e[a];
        first = t * (inner(d, e) + inner(moved, e)) / (r + vsqrt(inner(moved, moved) + floor));
    } else if (op == TV_SLOPE) {
        first = radial;
        second = vmax(inner(e, flow), inner(e, e) * (floor * inverse * inverse) * inverse);
    } else if (op == TV_FENCHEL) {
        first = conjugate_gap(d, r, job->smoothing, flow);
    } else if (op == TV_REROUTE) {
        for (int a = 0; a < 2; a++) flow[a] = splat(job->across[2 * piece->row + a]);
        flow[2] = load_some(job->v + i, count);
        first = conjugate_gap(d, r, job->smoothing, flow);
    } else {
        if (op == TV_GRADIENT) EACH_AXIS(a) flow[a] = d[a] * inverse;
        if (op == TV_DIAGONAL) {
            for (int a = 0; a < 2; a++) flow[a] = piece->step[a] ? inverse : splat(0);
            flow[2] = pick(open, inverse, splat(0));
        }
        vec sum = (op == TV_DIAGONAL ? 1.0 : -1.0) * (flow[0] + flow[1] + flow[2]);
        for (int a = 0; a < 2; a++) {
            if (!piece->carry[a]) continue;
            sum += load_some(piece->carry[a] + j, count);
            store_some(piece->carry[a] + j, flow[a], count);
        }
        store(piece->along + j + 1, flow[2]);
        store(piece->out + j, sum);
        return;
    }
    piece->first += zero_spare(first, count);
    piece->second += zero_spare(second, count);
}

INLINE LossSums sweep_pixels(VariationOp op, const Variation job, ptrdiff_t begin, ptrdiff_t end,
                             double *carry) {
    const ptrdiff_t width = job.shape[2], height = job.shape[1], plane = height * width;
    const ptrdiff_t last_pixel = job.shape[0] * plane - 1;
    const int scatters = op <= TV_DIAGONAL, is_stack = job.shape[0] > 1;
    LossSums sums = {0, 0, 0};
    Piece piece;
    ptrdiff_t i = begin;
    piece.along[0] = 0;
    if (scatters) { /* start early enough to learn what earlier pixels pass on */
        i -= lesser(begin, is_stack ? plane : height > 1 ? width : 1);
        memset(carry, 0, (is_stack * plane + (height > 1) * width) * sizeof(double));
    }
    for (; i < end; i += piece.length) {
        piece.row = i / width, piece.column = i - piece.row * width;
        piece.length = lesser(lesser(PIECE, width - piece.column), (i < begin ? begin : end) - i);
        if (i < last_pixel) piece.length = lesser(piece.length, last_pixel - i);
        ptrdiff_t in_plane = is_stack ? i % plane : i;
        piece.step[0] = i + plane <= last_pixel ? plane : 0;
        piece.step[1] = in_plane + width < plane ? width : 0;
        piece.step[2] = i < last_pixel;
        piece.carry[0] = scatters && is_stack ? carry + in_plane : NULL;
        piece.carry[1] = scatters && height > 1 ? carry + is_stack * plane + piece.column : NULL;
        piece.first = piece.second = splat(0);
        ptrdiff_t j = 0;
        for (; j + LANES <= piece.length; j += LANES) visit_pixels(op, &job, &piece, j, LANES);
        if (j < piece.length) visit_pixels(op, &job, &piece, j, (int)(piece.length - j));
        sums.first += job.weight * total(piece.first);
        sums.second += job.weight * total(piece.second);
        if (!scatters) continue;
        for (j = 0; i >= begin && j < piece.length; j++)
            job.out[i + j] = job.weight * (piece.out[j] + piece.along[j]);
        piece.along[0] = piece.along[piece.length];
    }
    return sums;
}

static LossSums variation(const Variation *job, ptrdiff_t begin, ptrdiff_t end, double *carry) {
    switch (job->op) {
    case TV_GRADIENT: return sweep_pixels(TV_GRADIENT, *job, begin, end, carry);
    case TV_HESSP: return sweep_pixels(TV_HESSP, *job, begin, end, carry);
    case TV_DIAGONAL: return sweep_pixels(TV_DIAGONAL, *job, begin, end, carry);
    case TV_VALUE: return sweep_pixels(TV_VALUE, *job, begin, end, carry);
    case TV_CHANGE: return sweep_pixels(TV_CHANGE, *job, begin, end, carry);
    case TV_SLOPE: return sweep_pixels(TV_SLOPE, *job, begin, end, carry);
    case TV_FENCHEL: return sweep_pixels(TV_FENCHEL, *job, begin, end, carry);
    case TV_REROUTE: break;
    }
    return sweep_pixels(TV_REROUTE, *job, begin, end, carry);
}
