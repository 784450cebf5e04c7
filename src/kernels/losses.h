/* The losses, each as three functions of one row, under one loop over the rows.
 *
 *   LOSS_LOG       constant z - w ln z           y = sqrt(w)
 *   LOSS_LOGISTIC  w ln(1 + exp(-y z))
 *   LOSS_SQUARE    z^2 / 2
 *   LOSS_ENTROPY   w (z (ln z - y) - z)          y = ln b; w is 0 or 1
 *   LOSS_POWER     w z^-constant
 *
 * Where the domain is z > 0, it binds only the rows with w > 0. */
#include "elementary.h"
#include "kernels.h"

typedef struct {
    vec z, w, y;
    vec inner; /* z, or 1 where the row has no weight: safe to divide by */
    double constant;
} Row;

INLINE int needs_positive(LossKind kind) { return kind != LOSS_LOGISTIC && kind != LOSS_SQUARE; }

INLINE vec softplus(vec x) { return vmax(x, splat(0)) + vlog1p(vexp(-vabs(x))); }

INLINE vec row_value(LossKind kind, Row r) {
    switch (kind) {
    case LOSS_LOG: return r.constant * r.z - r.w * vlog(r.inner);
    case LOSS_LOGISTIC: return r.w * softplus(-r.y * r.z);
    case LOSS_SQUARE: return 0.5 * r.z * r.z;
    case LOSS_ENTROPY: return r.w * r.z * (vlog(r.inner) - r.y - 1.0);
    default: return r.w * vexp(-r.constant * vlog(r.inner));
    }
}

/* Returns phi'. The root of phi'' stays in range where phi'' itself would overflow. */
INLINE vec row_derivative(LossKind kind, Row r, vec *root) {
    switch (kind) {
    case LOSS_LOG: {
        vec inverse = 1.0 / r.inner;
        *root = r.y * inverse;
        return r.constant - r.w * inverse;
    }
    case LOSS_LOGISTIC: {
        vec margin = r.y * r.z, e = vexp(-vabs(margin)), share = 1.0 / (1.0 + e);
        *root = vabs(r.y) * share * vsqrt(r.w * e);
        return -r.w * r.y * pick(WHERE(margin > 0.0), e * share, share);
    }
    case LOSS_SQUARE: *root = splat(1); return r.z;
    case LOSS_ENTROPY: *root = r.w / vsqrt(r.inner); return r.w * (vlog(r.inner) - r.y);
    default: {
        vec inverse = 1.0 / r.inner, scaled = r.constant * row_value(kind, r);
        *root = vsqrt((r.constant + 1) * scaled) * inverse;
        return -scaled * inverse;
    }
    }
}

/* phi(z + move) - phi(z), given ratio = move / z and u = phi'(z). */
INLINE vec row_change(LossKind kind, Row r, vec move, vec ratio, vec u) {
    switch (kind) {
    case LOSS_LOG: return r.constant * move - r.w * vlog1p(ratio);
    case LOSS_LOGISTIC: {
        vec loss = -r.y * move, scale = r.w * r.y;
        vec miss = -u / pick(WHERE(scale == 0.0), splat(1), scale);
        vbits far = WHERE(vabs(loss) > 8.0);
        vec change = vlog1p(miss * vexpm1(pick(far, splat(0), loss)));
        if (any(far)) change = pick(far, softplus(loss - r.y * r.z) - softplus(-r.y * r.z), change);
        return r.w * change;
    }
    case LOSS_SQUARE: return move * (r.z + 0.5 * move);
    case LOSS_ENTROPY: return move * u + r.w * ((r.z + move) * vlog1p(ratio) - move);
    default: return -u * r.inner / r.constant * vexpm1(-r.constant * vlog1p(ratio));
    }
}

typedef struct { vec first, second; vbits outside; } Partial;

INLINE void visit(LossKind kind, LossOp op, int with_root, const Loss *loss, const LossCall *call,
                  ptrdiff_t i, int count, Partial *sums) {
    Row r = {load_some(call->z + i, count), load_some(loss->w + i, count),
             load_some(loss->y + i, count), splat(1), loss->constant};
    vec d = op == OP_CHANGE || op == OP_SLOPE ? load_some(call->d + i, count) : splat(0);
    vec root, ratio = splat(0);
    if (op == OP_SLOPE) r.z += call->t * d;
    if (needs_positive(kind)) {
        vbits weighted = WHERE(r.w > 0.0);
        r.inner = pick(weighted, r.z, r.inner);
        if (op == OP_CHANGE) {
            ratio = pick(weighted, call->t * d / r.inner, ratio);
            sums->outside |= ~WHERE(ratio > call->floor - 1);
        } else {
            sums->outside |= ~WHERE(r.inner > 0.0);
        }
    }
    if (op == OP_VALUE) {
        sums->first += zero_spare(row_value(kind, r), count);
    } else if (op == OP_DERIVE) {
        store_some(call->u + i, row_derivative(kind, r, &root), count);
        if (with_root) store_some(call->root + i, root, count);
    } else if (op == OP_CHANGE) {
        vec u = load_some(call->u + i, count);
        sums->first += zero_spare(row_change(kind, r, call->t * d, ratio, u), count);
    } else {
        sums->first += zero_spare(row_derivative(kind, r, &root) * d, count);
        sums->second += zero_spare((root * d) * (root * d), count);
    }
}

INLINE LossSums sweep(LossKind kind, LossOp op, int with_root, Loss loss, LossCall call,
                      ptrdiff_t i, ptrdiff_t last) {
    LossSums sums = {0, 0, 0};
    while (i < last) {
        Partial part = {splat(0), splat(0), to_bits(splat(0))};
        ptrdiff_t end = lesser(last, i + SUM_BLOCK);
        for (; i + LANES <= end; i += LANES)
            visit(kind, op, with_root, &loss, &call, i, LANES, &part);
        if (i < end) visit(kind, op, with_root, &loss, &call, i, (int)(end - i), &part), i = end;
        sums.first += total(part.first);
        sums.second += total(part.second);
        sums.outside |= any(part.outside);
    }
    return sums;
}

INLINE LossSums sweep_kind(LossKind kind, const Loss *loss, const LossCall *call, ptrdiff_t first,
                           ptrdiff_t last) {
    switch (call->op) {
    case OP_VALUE: return sweep(kind, OP_VALUE, 0, *loss, *call, first, last);
    case OP_CHANGE: return sweep(kind, OP_CHANGE, 0, *loss, *call, first, last);
    case OP_SLOPE: return sweep(kind, OP_SLOPE, 0, *loss, *call, first, last);
    default:
        if (call->root) return sweep(kind, OP_DERIVE, 1, *loss, *call, first, last);
        return sweep(kind, OP_DERIVE, 0, *loss, *call, first, last);
    }
}

static LossSums loss_rows(const Loss *loss, const LossCall *call, ptrdiff_t first, ptrdiff_t last) {
    switch (loss->kind) {
    case LOSS_LOG: return sweep_kind(LOSS_LOG, loss, call, first, last);
    case LOSS_LOGISTIC: return sweep_kind(LOSS_LOGISTIC, loss, call, first, last);
    case LOSS_SQUARE: return sweep_kind(LOSS_SQUARE, loss, call, first, last);
    case LOSS_ENTROPY: return sweep_kind(LOSS_ENTROPY, loss, call, first, last);
    default: return sweep_kind(LOSS_POWER, loss, call, first, last);
    }
}
