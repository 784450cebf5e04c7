"""The kernels that only Newton methods reach, against NumPy."""

from functools import reduce

import numpy as np
import pytest
from scipy import sparse

import scfw
from scfw._objectives.base import Needs
from scfw._storage import loading
from scfw._storage.kets import ProductKets
from scfw._validation.layout import Hermitian
from support.solving import assert_converged
from support.storage import FORMATS


def wide_indices(matrix):
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


def random_sparse(shape, density, binary, seed=0):
    """Columns of unequal density, with empty rows at both ends and an empty column."""
    rng = np.random.default_rng(seed)
    A = 1.0 * (rng.random(shape) < 2 * density * rng.random(shape[1]))
    A[:3] = A[-2:] = A[:, shape[1] // 2] = 0
    return A if binary else A * rng.normal(size=shape), rng.random(shape[0]) < 0.5


SPARSE = {
    "csr": sparse.csr_array,
    "csc": sparse.csc_array,
    "csr64": lambda A: wide_indices(sparse.csr_array(A)),
    "csc64": lambda A: wide_indices(sparse.csc_array(A)),
}
# They take, in turn: panels on a mirror; pairs; panels after a filter; one tile; one column.
SHAPES = [
    ((9001, 37), 0.3),
    ((3000, 400), 0.004),
    ((4099, 90), 0.6),
    ((23, 9), 0.5),
    ((50, 1), 0.9),
]


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize(("shape", "density"), SHAPES)
@pytest.mark.parametrize("storage", SPARSE)
def test_sparse_hessian_and_its_products(storage, shape, density, binary, threads):
    A, labels = random_sparse(shape, density, binary)
    x, v = np.random.default_rng(1).normal(size=(2, shape[1])) / 3
    curvatures = 1 / (2 + 2 * np.cosh(A @ x)) / len(A)
    expected = A.T @ (curvatures[:, None] * A)
    model = scfw.Logistic(SPARSE[storage](A), labels)._model(None, Needs(threads))
    model.py_move_to(x)
    for _ in range(2):  # the Hessian may leave a reordered copy, which later products use
        np.testing.assert_allclose(model.py_hessp(v), expected @ v, rtol=0, atol=1e-14)
        np.testing.assert_allclose(model.py_hessian(), expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize("method", ["newton", "prox_newton"])
@pytest.mark.parametrize(("shape", "density"), [*SHAPES[:3], ((400, 3000), 0.02)])
@pytest.mark.parametrize("storage", SPARSE)
def test_working_sets_of_sparse_columns(storage, shape, density, method):
    A, labels = random_sparse(shape, density, binary=False)
    ball = scfw.L1Ball(0.3)
    result = scfw.minimize(
        scfw.Logistic(SPARSE[storage](A), labels), ball, method=method, n_threads=3
    )
    assert_converged(result)
    signs = 2.0 * labels - 1
    gradient = A.T @ (-signs / (1 + np.exp(signs * (A @ result.x)))) / len(A)
    assert result.gap == pytest.approx(gradient @ result.x + 0.3 * abs(gradient).max(), abs=1e-14)


@pytest.mark.parametrize("storage", [name for name in FORMATS if name != "operator"])
def test_taking_columns(storage):
    A = random_sparse((77, 13), 0.5, binary=False)[0].astype(np.float32).astype(float)
    columns, vector = np.array([0, 5, 12]), np.arange(13.0)
    taken = loading.load("A", FORMATS[storage](A)).take(columns, [vector]).raw() @ np.eye(4)
    np.testing.assert_allclose(taken, np.c_[A[:, columns], A @ vector], rtol=1e-14, atol=1e-14)


@pytest.mark.parametrize("orders", [(2, 2), (2, 3), (3, 4)])
def test_product_measurements(orders):
    rng = np.random.default_rng(0)
    factors = [rng.normal(size=(5, order, 2)).view(complex)[..., 0] for order in orders]
    kets = reduce(np.kron, factors)[rng.integers(25, size=40)]
    counts, d = rng.integers(9, size=40), kets.shape[1]
    root = rng.normal(size=(d, d, 2)).view(complex)[..., 0]
    state = root @ root.conj().T
    objective = scfw.Tomography(kets, counts)
    assert isinstance(objective._data, ProductKets)
    chances = np.einsum("ij,jk,ik->i", kets.conj(), state, kets).real
    assert objective.value(state) == pytest.approx(-counts @ np.log(chances), rel=1e-13)
    gradient = -kets.T @ (kets.conj() * (counts / chances)[:, None])
    np.testing.assert_allclose(objective.gradient(state), gradient, rtol=0, atol=1e-12)


@pytest.mark.parametrize("size", [1e-3, 1, 1e3])
@pytest.mark.parametrize("order", [1, 2, 7, 40])
def test_compiled_spectraplex_projection(order, size):
    layout, constraint = Hermitian(order), scfw.Spectraplex(2)
    flat = size * np.random.default_rng(order).normal(size=layout.size)
    projected = layout.unpack(constraint._region(layout).py_project(flat))
    np.testing.assert_allclose(projected, constraint.project(layout.unpack(flat)), atol=1e-11)
