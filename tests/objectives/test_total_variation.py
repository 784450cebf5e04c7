"""TotalVariation in each dimension, against sparse matrices of differences."""

import numpy as np
import pytest

import scfw
from scfw._objectives.base import Needs
from support.objectives import difference_matrices, total_variation

# Ragged ends of vectors, axes of length 1, rows of several pieces, and enough pixels for threads.
SHAPES = [
    (1,),
    (2,),
    (17,),
    (5, 1),
    (4, 9),
    (3, 1, 8),
    (2, 3, 4),
    (16_001,),
    (23, 701),
    (19, 29, 31),
]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_every_operation_matches_the_formula(shape):
    case, steps = total_variation(shape, 0.3), difference_matrices(shape)
    x, v = np.random.default_rng(0).normal(size=(2, np.prod(shape)))
    d, e = (np.array([D @ point for D in steps]) for point in (x, v))
    r = np.sqrt(np.square(d).sum(axis=0) + 0.3**2)
    flows = (e - d * (d * e).sum(axis=0) / r**2) / r
    model = case.objective._model(None, Needs(3))
    model.py_move_to(x)
    assert model.py_value() == pytest.approx(case.value(x), rel=1e-13)
    np.testing.assert_allclose(model.py_gradient(), case.gradient(x), atol=1e-14)
    product = sum(D.T @ flow for D, flow in zip(steps, flows, strict=True))
    np.testing.assert_allclose(model.py_hessp(v), product, atol=1e-13)
    np.testing.assert_allclose(model.py_diagonal(), sum(abs(D).T @ (1 / r) for D in steps))
    line = model.py_segment(v)
    assert line.py_change(0.7) == pytest.approx(case.value(x + 0.7 * v) - case.value(x))
    assert line.py_change(1e-14) == pytest.approx(1e-14 * case.gradient(x) @ v, rel=1e-9, abs=0)
    assert line.py_slope(0.7)[0] == pytest.approx(case.gradient(x + 0.7 * v) @ v)
    assert line.py_curvature() == pytest.approx(v @ product)
    dual = d / r + 0.01 * flows
    gap = r - (dual * d).sum(axis=0) - 0.3 * np.sqrt(1 - np.square(dual).sum(axis=0))
    assert model.py_segment(0.01 * v).py_fenchel_gap() == pytest.approx(gap.sum())


def test_points_keep_their_shape():
    f, image = scfw.TotalVariation((2, 3), 1), np.arange(6.0).reshape(2, 3)
    np.testing.assert_array_equal(f.gradient(image), f.gradient(image.ravel()).reshape(2, 3))
    np.testing.assert_allclose(
        scfw.reference.objective(f).hessp(image, image), f.hessp(image, image)
    )
    assert scfw.minimize(scfw.LeastSquares(np.eye(6), image.ravel()) + f).x.shape == (2, 3)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: scfw.TotalVariation((4, 4), 0), "smoothing must be positive"),
        (lambda: scfw.TotalVariation((4, 4), 1e-200), "smoothing must be between"),
        (lambda: scfw.TotalVariation((4, 2.5), 1), r"shape\[1\] must be a whole number"),
        (lambda: scfw.TotalVariation((), 1), "1 to 3 whole numbers"),
        (lambda: scfw.TotalVariation((2, 3), 1).value(np.ones((3, 2))), r"x has shape \(3, 2\)"),
        (lambda: scfw.TotalVariation(5, 1) + scfw.TotalVariation(6, 1), "share one variable"),
        (lambda: scfw.TotalVariation((2, 3), 1) + scfw.TotalVariation((3, 2), 1), "the shape"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
