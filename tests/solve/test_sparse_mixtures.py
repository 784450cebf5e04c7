"""Mixtures and Poisson rates with short sparse rows, which are first solved group by group."""

import _thread
import threading

import numpy as np
import pytest
from scipy import sparse

import scfw
from scfw._solve.starts.mixture import _grouped

N = 2000


def reads(size=6, rows_each=3, strays=0, spread=2.5, n=N):
    """Shuffled groups of this size; each stray row also reaches into some other group."""
    rng, m = np.random.default_rng(0), rows_each * n
    rows = np.repeat(np.arange(m), rng.integers(1, 9, m))
    columns = rng.integers(n // size, size=m)[rows] * size + rng.integers(size, size=len(rows))
    rows, columns = np.r_[rows, :strays], np.r_[columns, rng.integers(n, size=strays)]
    entries = rng.uniform(0.05, 1, len(rows)), (rows, rng.permutation(n)[columns])
    return sparse.csr_array(entries, shape=(m, n)), np.ceil(rng.lognormal(1, spread, m))


def check_mixture(A, w, result, radius=1):
    x, A, w = result.x, A[w > 0], w[w > 0]
    assert result.success and x.min() >= 0 and x.sum() == pytest.approx(radius, rel=1e-14)
    assert result.fun == pytest.approx(-w @ np.log(A @ x), rel=1e-12)
    assert radius * (A.T @ (w / (A @ x))).max() - w.sum() <= 1e-8 * abs(result.fun)


@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"size": 1},
        {"rows_each": 1},
        {"rows_each": 20, "spread": 0},
        {"spread": 6},
        {"size": 250},
        {"strays": 500},
        {"strays": 500, "rows_each": 1},
    ],
    ids=str,
)
def test_the_start_is_the_minimum(shape):
    A, w = reads(**shape)
    result = scfw.minimize(scfw.LogUtility(A, w), scfw.Simplex())
    check_mixture(A, w, result)
    assert result.nit == 0


@pytest.mark.parametrize("form", ["csr", "csc"])
@pytest.mark.parametrize("constraint", [scfw.Simplex(3), scfw.NonnegativeL1Ball(3)])
def test_dependent_and_empty_columns_and_ignored_rows(form, constraint):
    A, w = reads()
    A.data[:], w[::7] = 1, 0
    parts = [A, A[:, :300], 1.0001 * A[:, 200:500], sparse.csr_array((len(w), 50))]
    A = sparse.hstack(parts, format=form)
    for array in (A.data, A.indices, A.indptr, w):
        array.flags.writeable = False
    result = scfw.minimize(2 * scfw.LogUtility(A, w / 2), constraint)
    check_mixture(A, w, result, radius=3)
    assert result.marginals[0] == pytest.approx(-w.sum() / 3)
    assert result.nit == 0 and not result.x[200:500].any() and not result.x[-50:].any()


def test_one_tangled_group_is_finished_by_the_general_method():
    A, w = reads(size=N, rows_each=2, spread=0)
    result = scfw.minimize(scfw.LogUtility(A, w), scfw.Simplex())
    check_mixture(A, w, result)
    assert result.nit > 0


def test_a_warm_start_is_settled_too_unless_no_work_is_allowed():
    A, w = reads()
    x0 = scfw.minimize(scfw.LogUtility(A, w[::-1]), scfw.Simplex()).x
    result = scfw.minimize(scfw.LogUtility(A, w), scfw.Simplex(), x0)
    check_mixture(A, w, result)
    assert result.nit == 0
    for limit in ({"max_iter": 0}, {"time_limit": 0}):
        with pytest.warns(scfw.ConvergenceWarning):
            x = scfw.minimize(scfw.LogUtility(A, w), scfw.Simplex(), x0, **limit).x
        np.testing.assert_allclose(x, x0, rtol=1e-12)


@pytest.mark.parametrize("background, alpha", [(0, 0), (0.5, 0), (0.5, 2)])
@pytest.mark.parametrize("constraint", [scfw.Nonnegative(), scfw.NonnegativeL1Ball(1e6)])
def test_poisson_rates(background, alpha, constraint):
    A, counts = reads(strays=300, spread=1)
    counts[::3] = 0
    objective = scfw.Poisson(A, counts, background)
    result = scfw.minimize(3 * objective, constraint, penalty=scfw.L1(3 * alpha))
    rates = np.where(counts > 0, A @ result.x + background, 1)
    slopes = A.T @ (1 - counts / rates) + alpha
    assert result.success and result.nit == 0
    assert slopes.min() > -1e-8 and np.abs(slopes[result.x > 0]).max() < 1e-8


@pytest.mark.parametrize(
    "options, constraint",
    [
        ({"l2": 1e5}, scfw.Simplex()),
        ({"offset": 1e-3}, scfw.Simplex()),
        ({"linear": 1.0}, scfw.NonnegativeL1Ball(1)),
        ({}, scfw.CappedSimplex(0.002)),
    ],
)
def test_terms_that_couple_the_groups(options, constraint):
    objective = scfw.LogUtility(*reads(spread=0, n=600), **options)
    result = scfw.minimize(objective, constraint)
    gradient = objective.gradient(result.x)
    assert result.success and constraint.contains(result.x)
    assert gradient @ (result.x - constraint.lmo(gradient)) <= 1e-8 * abs(result.fun)


@pytest.mark.parametrize("stored", [False, True])
def test_a_row_of_zeros_is_still_refused(stored):
    A, w = reads(n=600)
    A.data[: A.indptr[1]] = 0
    if not stored:
        A.eliminate_zeros()
    with pytest.raises(ValueError, match="row 0"):
        scfw.minimize(scfw.LogUtility(A, w), scfw.Simplex())


def groups_of(A, w):
    return _grouped(A, w, None, np.ones(A.shape[1]), np.ones(A.shape[1]))


def test_threads_do_not_change_the_digits():
    A, w = reads(strays=1000, n=20_000)
    alone, shared = (groups_of(A, w)[0].solve(1e-10, np.inf, threads) for threads in (1, 3))
    np.testing.assert_array_equal(alone, shared)


def test_a_giant_group_heeds_the_deadline_and_ctrl_c():
    A, w = reads(strays=40_000, n=40_000)
    groups, order = groups_of(A, w)
    assert (groups.solve(0, 0, 1) == 1).all()
    interrupter = threading.Timer(0.02, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        interrupter.start()
        groups.solve(0, np.inf, 1)  # a tolerance of 0 keeps it at work
    interrupter.join()
    x = groups.solve(0, 0, 1)[np.argsort(order)]
    assert (A @ x).min() > 0 and (A.T @ (w / (A @ x))).max() > 1 + 1e-6


def test_estimator_predicts_from_sparse_rows_as_from_dense():
    estimators = pytest.importorskip("scfw.estimators")
    A, w = reads(n=600)
    model = estimators.MixtureWeights().fit(A, sample_weight=w)
    assert (A.T @ (w / (A @ model.weights_))).max() <= w.sum() * (1 + 1e-7)
    unused = np.eye(600)[model.weights_ == 0]
    new = sparse.vstack([A, sparse.csr_array(unused), sparse.csr_array((1, 600))], format="csc")
    np.testing.assert_array_equal(model.predict(new), model.predict(new.toarray()))
