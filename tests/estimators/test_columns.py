"""One column with a huge offset or scale changes neither the problem nor its certificate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone

from scfw import estimators
from scfw.estimators import L1BallLogisticRegression, SparsePrecision
from support.scikit_learn import unpenalised

pytestmark = pytest.mark.filterwarnings("error::scfw.ConvergenceWarning")

M = 200
random = np.random.default_rng(0)
X, T = random.uniform(0.5, 2, (M, 4)), random.integers(0, 1024, M) / 1024
LABELS = X[:, 0] - X[:, 1] + 2 * T + random.logistic(size=M) > 1
COUNTS = random.poisson(2 * X[:, 0] + 3 * T + 1)
COLUMNS = [(1.7e9, 1), (1.7e9, 3e7), (1.7e18, 1e14), (0, 1e8), (0, 1e12), (0, 1e-12)]

each_storage = pytest.mark.parametrize("store", [np.array, sparse.csr_array, sparse.csc_matrix])


def widened(offset, scale):
    return np.column_stack([X, offset + scale * T])


@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
@pytest.mark.parametrize("name", estimators.__all__)
def test_every_estimator_is_certified(name, store):
    model, y = getattr(estimators, name)(), COUNTS if "Poisson" in name else LABELS
    for changes in [{}, {"radius": 1.0}, {"radius": 1.0, "l2": 0.1}, {"fit_intercept": False}]:
        if changes.keys() <= model.get_params().keys():
            for column in COLUMNS:
                fitted = clone(model).set_params(**changes).fit(store(widened(*column)), y)
                assert fitted.gap_ < 1e-6, (changes, column)


@each_storage
@pytest.mark.parametrize(("offset", "scale"), [*COLUMNS[:-1], (-1.7e9, 1), (0, 1e30)])
def test_in_a_wide_ball_the_units_do_not_matter(offset, scale, store):
    plain = unpenalised()
    expected = plain.fit(widened(0, 1), LABELS).decision_function(widened(0, 1))
    data = store(widened(offset, scale))
    model = L1BallLogisticRegression(100, tol=1e-11, warm_start=True).fit(data, LABELS)
    assert_allclose(model.decision_function(data), expected, atol=1e-4)
    assert_allclose(model.fit(data, LABELS).decision_function(data), expected, atol=1e-4)
    assert (data != store(widened(offset, scale))).sum() == 0


@pytest.mark.parametrize("scale", [1e-12, 1e12, 1e30])
def test_the_radius_is_in_the_users_units(scale):
    """A tiny column is of no use, and a huge one is free."""
    model = L1BallLogisticRegression(0.5).fit(widened(0, scale), LABELS)
    assert np.abs(model.coef_).sum() == pytest.approx(0.5, rel=1e-10)
    slopes = (model.predict_proba(widened(0, scale))[:, 1] - LABELS) @ widened(0, 1) / M
    assert abs(slopes[-1]) < 1e-6 if scale > 1 else model.coef_[0, -1] == 0
    assert slopes[:-1] @ model.coef_[0, :-1] == pytest.approx(-0.5 * abs(slopes[:-1]).max(), 1e-4)


@each_storage
def test_a_constant_column_leaves_the_work_to_the_intercept(store):
    model = L1BallLogisticRegression().fit(store(widened(1.7e9, 0)), LABELS)
    expected = L1BallLogisticRegression().fit(X, LABELS)
    assert_allclose(model.coef_[0], [*expected.coef_[0], 0], atol=1e-6)


@each_storage
def test_an_offset_moves_only_the_location(store):
    model = SparsePrecision().fit(store(widened(1.7e9, 1)))
    expected = SparsePrecision().fit(widened(0, 1))
    assert_allclose(model.precision_, expected.precision_, atol=1e-6)
    assert_allclose(model.location_ - [0, 0, 0, 0, 1.7e9], expected.location_, atol=1e-6)
