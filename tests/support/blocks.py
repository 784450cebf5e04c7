"""Problems for Dask arrays."""

import numpy as np

import scfw


def in_blocks(A, chunks, storage=np.asarray):
    import dask.array as da

    blocks = da.from_array(A, chunks)
    return blocks if storage is np.asarray else blocks.map_blocks(storage)


def mixture(rows, columns):
    rng = np.random.default_rng(0)
    samples = rng.standard_normal(rows) + rng.choice([-3.0, 0.0, 2.0], rows)
    return np.exp(-0.5 * (samples[:, None] - np.linspace(-6, 6, columns)) ** 2)


def _mixture():
    weights = np.random.default_rng(1).integers(0, 4, 500)
    return mixture(500, 40), lambda A: scfw.LogUtility(A, weights), scfw.Simplex()


def _poisson():
    rng = np.random.default_rng(2)
    W = rng.random((500, 40)) * (rng.random((500, 40)) < 0.3)
    counts, background = rng.poisson(W[:, :8] @ np.full(8, 3.0)), 0.1 + rng.random(500)
    make = lambda W: scfw.Poisson(W, counts, background, linear=np.linspace(0, 9, 40))  # noqa: E731
    return W, make, scfw.NonnegativeL1Ball(15.0)


def _logistic():
    rng = np.random.default_rng(3)
    X = rng.standard_normal((500, 40)) * (rng.random((500, 40)) < 0.5)
    labels = X[:, :5].sum(axis=1) + rng.standard_normal(500) > 0
    return X, lambda X: scfw.Logistic(X, labels, offset=0.2, l2=0.01), scfw.L1Ball(4.0)


KINDS = {"mixture": _mixture, "poisson": _poisson, "logistic": _logistic}
