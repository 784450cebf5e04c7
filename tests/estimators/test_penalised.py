"""The estimators that take an alpha, against scikit-learn's and CVXPY."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, special
from sklearn import covariance
from sklearn.linear_model import PoissonRegressor
from sklearn.metrics import log_loss
from sklearn.multiclass import OneVsRestClassifier

from scfw.estimators import (
    GraphicalLasso,
    L1BallLogisticRegression,
    L1LogisticRegression,
    L1PoissonRegressor,
)
from support.scikit_learn import COORDINATE_DESCENT, lasso, unpenalised

pytestmark = pytest.mark.filterwarnings("error::scfw.ConvergenceWarning")

M, N = 120, 8
random = np.random.default_rng(0)
X = random.standard_normal((M, N)) + 0.5 * random.standard_normal((M, 1))
LABELS = (X[:, 0] - 2 * X[:, 1] + random.logistic(size=M) > 1).astype(int)
COUNTS = random.poisson(np.exp(1 + 0.5 * X[:, 0] - 0.3 * X[:, 2]))
WEIGHTS = random.integers(0, 4, M).astype(float)

each_weighting = pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
each_intercept = pytest.mark.parametrize("fit_intercept", [True, False])


def assert_same_fit(ours, theirs):
    assert ours.coef_.shape == theirs.coef_.shape and ours.coef_.dtype == theirs.coef_.dtype
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-5)
    assert_allclose(ours.intercept_, theirs.intercept_, atol=1e-5)
    assert ((ours.coef_ == 0) == (theirs.coef_ == 0)).all()


@each_weighting
@pytest.mark.parametrize(("solver", "fit_intercept"), [("saga", True), (COORDINATE_DESCENT, False)])
def test_logistic_against_scikit_learn(solver, fit_intercept, weights):
    ours = L1LogisticRegression(0.03, fit_intercept=fit_intercept, tol=1e-12)
    total = M if weights is None else weights.sum()
    theirs = lasso(0.03, total, solver=solver, fit_intercept=fit_intercept)
    assert_same_fit(ours.fit(X, LABELS, weights), theirs.fit(X, LABELS, weights))
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-5)
    assert ours.score(X, LABELS, weights) == pytest.approx(theirs.score(X, LABELS, weights))


@pytest.mark.parametrize("class_weight", ["balanced", {"yes": 3}, {"no": 2, "yes": 1, "other": 9}])
def test_class_weights_against_scikit_learn(class_weight):
    names = np.array(["no", "yes"])[LABELS]
    total = M if class_weight == "balanced" else sum(class_weight.get(name, 1) for name in names)
    ours = L1LogisticRegression(0.03, class_weight=class_weight, tol=1e-12)
    theirs = lasso(0.03, total, solver="saga", class_weight=class_weight)
    assert_same_fit(ours.fit(X, names), theirs.fit(X, names))


def test_balanced_classes_count_their_sample_weights():
    repeated = np.repeat(np.arange(M), WEIGHTS.astype(int))
    weighted, plain = (L1LogisticRegression(class_weight="balanced", tol=1e-12) for _ in range(2))
    assert_same_fit(weighted.fit(X, LABELS, WEIGHTS), plain.fit(X[repeated], LABELS[repeated]))


def test_more_classes_one_against_the_rest():
    y = X[:, :3].argmax(axis=1)
    ours = OneVsRestClassifier(L1LogisticRegression(0.03, tol=1e-12)).fit(X, y)
    theirs = OneVsRestClassifier(lasso(0.03, M, solver="saga")).fit(X, y)
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-5)


@each_weighting
@each_intercept
@pytest.mark.parametrize("l2", [0, 0.3])
def test_poisson_against_scikit_learn(l2, fit_intercept, weights):
    ours = L1PoissonRegressor(0, l2=l2, fit_intercept=fit_intercept, tol=1e-12)
    theirs = PoissonRegressor(
        alpha=l2, fit_intercept=fit_intercept, solver="newton-cholesky", tol=1e-12
    )
    assert_same_fit(ours.fit(X, COUNTS, weights), theirs.fit(X, COUNTS, weights))
    assert_allclose(ours.predict(X), theirs.predict(X), rtol=1e-5)
    assert ours.score(X, COUNTS, weights) == pytest.approx(theirs.score(X, COUNTS, weights))


@each_intercept
@pytest.mark.parametrize("tol", [1e-1, 1e-8])
@pytest.mark.parametrize("make", [L1LogisticRegression, L1PoissonRegressor])
def test_the_gap_against_cvxpy(make, tol, fit_intercept):
    w, b = cp.Variable(N), cp.Variable()
    z = X @ w + fit_intercept * b
    if make is L1LogisticRegression:
        y, losses = LABELS, cp.logistic(z) - cp.multiply(LABELS, z)
    else:
        y, losses = (
            COUNTS,
            cp.exp(z) - cp.multiply(COUNTS, z) + special.xlogy(COUNTS, COUNTS / np.e),
        )
    weights = 1 + WEIGHTS  # Clarabel loses accuracy on terms of weight 0
    loss = weights @ losses / weights.sum() + 0.05 * cp.norm1(w) + 0.05 * cp.sum_squares(w)
    best = cp.Problem(cp.Minimize(loss)).solve("CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    model = make(0.05, l2=0.1, fit_intercept=fit_intercept, tol=tol).fit(X, y, weights)
    w.value, b.value = model.coef_.ravel(), np.ravel(model.intercept_)[0]
    assert 0 <= model.gap_ <= tol * max(1, loss.value)
    assert loss.value - model.gap_ - 2e-9 <= best <= loss.value + 2e-9


def test_a_large_alpha_leaves_the_means():
    logistic, poisson = L1LogisticRegression(9).fit(X, LABELS), L1PoissonRegressor(9).fit(X, COUNTS)
    assert not logistic.coef_.any() and not poisson.coef_.any()
    assert_allclose(logistic.predict_proba(X)[:, 1], LABELS.mean(), rtol=1e-4)
    assert_allclose(poisson.predict(X), COUNTS.mean(), rtol=1e-4)
    assert_allclose(GraphicalLasso(9).fit(X).precision_, np.diag(1 / X.var(axis=0)), rtol=1e-4)


@pytest.mark.parametrize("assume_centered", [False, True])
@pytest.mark.parametrize("alpha", [0, 0.2])
def test_graphical_lasso_against_scikit_learn(alpha, assume_centered):
    ours = GraphicalLasso(alpha, assume_centered=assume_centered, tol=1e-12).fit(X)
    theirs = covariance.GraphicalLasso(
        alpha, assume_centered=assume_centered, tol=1e-11, enet_tol=1e-13
    ).fit(X)
    for name in ("precision_", "covariance_", "location_"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-6)
    assert ((ours.get_precision() == 0) == (theirs.get_precision() == 0)).all()
    assert_allclose(ours.mahalanobis(X + 1), theirs.mahalanobis(X + 1), rtol=1e-5)
    assert ours.score(X + 1) == pytest.approx(theirs.score(X + 1))
    assert ours.error_norm(np.eye(N)) == pytest.approx(theirs.error_norm(np.eye(N)), 1e-5)


@pytest.mark.parametrize("model", [L1BallLogisticRegression(), L1LogisticRegression(0)])
def test_separable_classes_are_certified(model):
    model.fit([[0], [50]], [0, 1])
    margins = model.decision_function([[0], [50]]) * [-1, 1]
    assert np.logaddexp(0, -margins).mean() - 1e-15 <= model.gap_ <= model.tol


@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
def test_a_free_indicator_whose_rows_have_one_label(store):
    """At the infimum those rows cost nothing, and the others are fitted alone."""
    marked = (LABELS == 1) & (np.arange(M) < 30)
    data = store(np.column_stack([X, marked]))
    model = L1LogisticRegression(0).fit(data, LABELS)
    rest = unpenalised()
    rest.fit(X[~marked], LABELS[~marked])
    infimum = log_loss(LABELS[~marked], rest.predict_proba(X[~marked]), normalize=False) / M
    assert model.gap_ <= model.tol
    assert -1e-14 <= log_loss(LABELS, model.predict_proba(data)) - infimum <= model.gap_ + 1e-14


def test_poisson_without_counts():
    model = L1PoissonRegressor().fit(X, np.zeros(M))
    assert model.predict(X).mean() - 1e-15 <= model.gap_ <= model.tol
