"""Convolution, by each of its methods, against scipy.ndimage and its own explicit transpose."""

import pickle
from functools import reduce

import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator, lsqr

import scfw
from scfw._storage import blurs

MODES = ["reflect", "constant", "wrap"]
# The image's shape and the kernel's: odd, even, of length 1, and larger than the image.
SHAPES = [
    ((19,), (5,)),
    ((12,), (4,)),
    ((3,), (14,)),
    ((1,), (3,)),
    ((7, 10), (5, 4)),
    ((6, 9), (6, 1)),
    ((3, 4), (8, 11)),
    ((9, 1), (3, 1)),
    ((1, 9), (2, 3)),
    ((4, 3, 9), (4, 5, 5)),
    ((2, 3, 2), (5, 4, 7)),
    ((3, 4, 5), (1, 3, 2)),
]


def kernel(shape, rank):
    """With negative lobes and no symmetry. A rank of None is full, with some zeros."""
    random = np.random.default_rng(0)
    if rank is None:
        return random.normal(size=shape) * (random.random(shape) < 0.8)
    outer = (reduce(np.multiply.outer, map(random.standard_normal, shape)) for _ in range(rank))
    return sum(outer)


def convolve(image, psf, mode):
    """ndimage's own reflection goes wrong where the kernel is several times the image."""
    style = {"reflect": "symmetric"}.get(mode, mode)
    padded = np.pad(image, [(size, size) for size in psf.shape], style)
    inside = tuple(slice(size, -size) for size in psf.shape)
    return ndimage.convolve(padded, psf, mode="constant")[inside]


def matrix_of(product, n):
    return np.column_stack([product(unit) for unit in np.eye(n)])


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("shape", "psf_shape"), SHAPES, ids=str)
def test_each_method_gives_the_convolution_and_its_transpose(shape, psf_shape, mode):
    image = np.random.default_rng(1).normal(size=shape)
    for rank in (1, 2, None):
        psf = kernel(psf_shape, rank)
        expected = convolve(image, psf, mode)
        if all(size <= 2 * n for size, n in zip(psf_shape, shape, strict=True)):
            np.testing.assert_allclose(
                expected, ndimage.convolve(image, psf, mode=mode), atol=1e-13
            )
        for method in (blurs.ByPasses, blurs.ByTransform):
            core, atol = method(psf, shape, mode).core(1), 1e-14 * np.abs(psf).sum()
            np.testing.assert_allclose(core.matvec(image.ravel()), expected.ravel(), 0, atol)
            forward, back = (matrix_of(f, image.size) for f in (core.matvec, core.rmatvec))
            np.testing.assert_allclose(back, forward.T, 0, atol)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("shape", "psf_shape"),
    [((30_011,), (12,)), ((11, 2_500), (4, 7)), ((151, 173), (8, 5)), ((7, 41, 77), (4, 3, 6))],
    ids=str,
)
def test_long_rows_and_threads(shape, psf_shape, mode):
    x, u = np.random.default_rng(1).normal(size=(2, np.prod(shape)))
    psf = kernel(psf_shape, 2)
    blur, by_transform = blurs.ByPasses(psf, shape, mode), blurs.ByTransform(psf, shape, mode)
    expected = ndimage.convolve(x.reshape(shape), psf, mode=mode).ravel()
    np.testing.assert_allclose(blur.core(3).matvec(x), expected, atol=1e-12)
    np.testing.assert_allclose(blur.core(3).rmatvec(u), by_transform.core(1).rmatvec(u), atol=1e-12)
    np.testing.assert_array_equal(blur.core(3).rmatvec(u), blur.core(1).rmatvec(u))


def test_the_method_follows_the_cost():
    def chosen(psf):
        return scfw.Convolution(psf, (128,) * psf.ndim)._blur

    radii = np.square(np.mgrid[-7:8, -7:8, -7:8]).sum(axis=0)
    assert len(chosen(np.exp(-radii[7] / 5)).rows) == len(chosen(np.exp(-radii / 5)).rows) == 1
    assert len(chosen(np.exp(-radii[7] / 5) + np.exp(-radii[7] / 30)).rows) == 2
    assert np.array_equal(chosen(kernel((4, 4), None)).rows, np.eye(4))
    assert isinstance(chosen(kernel((41, 41), None)), blurs.ByTransform)


def test_a_separable_kernel_keeps_its_faint_tails():
    psf = np.exp(-2.0 * np.square(np.mgrid[-5:6, -5:6]).sum(axis=0))
    star = np.pad([[1.0]], 5)
    np.testing.assert_allclose(scfw.Convolution(psf, star.shape) @ star, psf, rtol=1e-13)


def test_a_kernel_of_zeros():
    assert not (scfw.Convolution(np.zeros((3, 3)), (4, 4)) @ np.ones((4, 4))).any()


@pytest.mark.parametrize("mode", MODES)
def test_it_gives_the_solver_a_diagonal_and_bounds_on_its_rows(mode):
    shape, psf = (9, 8), np.abs(kernel((3, 4), 1))
    counts, x = np.random.default_rng(0).uniform(1, 9, (2, *shape))
    blur = scfw.Convolution(psf, shape, mode)
    W = blur @ np.eye(72)
    exact = ((counts.ravel() / (W @ x.ravel()) ** 2) @ W**2).reshape(shape)
    diagonal = scfw.Poisson(blur, counts)._model_at(x)[0].py_diagonal().reshape(shape)
    np.testing.assert_allclose(diagonal[2:-2, 2:-2], exact[2:-2, 2:-2], rtol=1e-12)
    assert (diagonal >= exact / 4).all() and (diagonal <= exact * (1 + 1e-12)).all()
    assert scfw.Poisson(blur, counts, link="log").M >= np.linalg.norm(W, axis=1).max() * (1 - 1e-12)


def test_it_is_a_linear_operator_that_also_takes_images():
    psf, image = np.array([[0.1, 0.7], [0.2, 0.0]]), np.arange(12).reshape(3, 4)
    blur = scfw.Convolution(psf, image.shape)
    W, expected = blur @ np.eye(12), ndimage.convolve(1.0 * image, psf)
    assert isinstance(blur, LinearOperator) and blur.shape == (12, 12)
    np.testing.assert_allclose(blur @ image, expected)
    np.testing.assert_allclose(blur @ (1j * image.ravel()), 1j * expected.ravel())
    np.testing.assert_allclose(blur.T @ image, (W.T @ image.ravel()).reshape(3, 4))
    np.testing.assert_allclose((2 * blur.H @ blur) @ np.eye(12), 2 * W.T @ W)
    solved = lsqr(blur, expected.ravel(), atol=1e-13, btol=1e-13, iter_lim=99)[0]
    np.testing.assert_allclose(W @ solved, expected.ravel(), atol=1e-8)
    psf[0, 0] = 5
    np.testing.assert_allclose(blur.matvec(image), expected)


def test_it_pickles_by_its_arguments():
    blur = scfw.Convolution(kernel((3, 2), None), (4, 5), "wrap")
    objective, x = scfw.LeastSquares(blur, np.ones((4, 5))), np.arange(20.0).reshape(4, 5)
    expected, stored = objective.gradient(x), pickle.dumps(objective)
    assert b"scfw._" not in stored
    np.testing.assert_array_equal(pickle.loads(stored).gradient(x), expected)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: scfw.Convolution([1, 2], (4, 4)), "psf must have as many axes"),
        (lambda: scfw.Convolution([1, np.nan], 4), r"psf\[1\]"),
        (lambda: scfw.Convolution([], 4), "psf is empty"),
        (lambda: scfw.Convolution([1], 4, "nearest"), "unknown mode 'nearest'"),
        (lambda: scfw.Convolution([[1]], (4, 0)), r"shape\[1\] must be a whole number"),
        (lambda: scfw.Convolution([[1]], np.ones((3, 3))), "such as image.shape"),
        (lambda: scfw.Convolution(np.ones((1,) * 4), (2,) * 4), "1 to 3 whole numbers"),
        (
            lambda: scfw.Poisson(scfw.Convolution([[1]], (2, 3)), np.ones((3, 2))),
            r"counts must have the image's shape \(2, 3\)",
        ),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
