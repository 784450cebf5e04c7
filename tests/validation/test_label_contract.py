"""Every argument that can carry labels, and what each of its axes runs over.

Any two axes that run over the same things must agree. Letters name those things: v the variable's
entries, r the data's rows, p a design's parameters, u and e a polytope's rows, and - nothing.
"""

import inspect
import itertools
import pickle
from typing import Any, NamedTuple

import numpy as np
import pytest

import scfw
from scfw._objectives.base import Objective
from scfw._sets.base import ConvexSet

pd = pytest.importorskip("pandas")

NAMES = ["oil", "tin", "tea"]
A = np.array([[1.3, 1.0, 0.8], [0.9, 1.0, 1.4], [1.0, 1.1, 0.7]])
S = np.array([[2.0, 0.5, 0.1], [0.5, 1.0, 0.2], [0.1, 0.2, 3.0]])
W, X, ONES = np.array([1.0, 2.0, 3.0]), np.array([0.5, 0.3, 0.2]), np.ones((3, 3))
DENSITY = S / np.trace(S)


class Call(NamedTuple):
    run: Any
    arguments: dict[str, tuple[str, np.ndarray]]  # the letters of each one's axes, and its value


def objective(kind, constraint, start, fixed=None, **arguments):
    def run(x0, **given):
        return scfw.minimize(kind(**given, **fixed or {}), constraint, x0).x

    return Call(run, {**arguments, "x0": start})


def linear_model(kind, fixed=None, **arguments):
    terms = {"linear": ("v", X), "l2": ("v", W)}
    return objective(kind, scfw.Simplex(), ("v", X), fixed, **arguments, **terms)


def vector_set(build, **arguments):
    def run(A, x0, **given):
        return scfw.minimize(scfw.LogUtility(A), build(**given), x0).x

    return Call(run, {"A": ("-v", A), **arguments, "x0": ("v", X)})


def matrix_set(build, **arguments):
    def run(S, x0, **given):
        return scfw.minimize(scfw.LogDet(S), build(**given), x0).x

    return Call(run, {"S": ("vv", S), **arguments, "x0": ("vv", DENSITY)})


def penalised(kind, data, start, **arguments):
    def run(data, bound, x0, **given):
        penalty = scfw.L1(0.1, **given)
        return scfw.minimize(kind(data), scfw.Box(-np.inf, 9 * bound), x0, penalty=penalty).x

    bound = start[0], np.ones(start[1].shape)
    return Call(run, {"data": data, "bound": bound, **arguments, "x0": start})


def four_terms(A, Q, weights, p):
    separable = scfw.LogBarrier(weights) + scfw.RelativeEntropy(p) / 2
    return scfw.LogUtility(A) + 3 * scfw.Quadratic(Q) + separable


def function_over(build, start, **arguments):
    def run(x0, **given):
        squares = scfw.Function(lambda x: np.sum(x**2), lambda x: 2 * x)
        return scfw.minimize(squares, build(**given), x0).x

    return Call(run, {**arguments, "x0": start})


def of_objective(method, kind, data, *points):
    def run(data, **given):
        return getattr(kind(data), method)(**given)

    point = ("v", X) if data[0] != "vv" else ("vv", DENSITY)
    return Call(run, {"data": data, **dict.fromkeys(points, point)})


def of_set(method, build, parameter, *points, **fixed):
    def run(parameter, **given):
        return getattr(build(parameter), method)(**given, **fixed)

    return Call(run, {"parameter": parameter, **dict.fromkeys(points, ("v", X))})


def weighted_ball(weights, center=None):
    return scfw.L1Ball(9, weights, center)


def below(A_ub):
    return scfw.Polytope(A_ub, [9, 9, 9])


def in_product(build):
    return lambda **given: scfw.Product(build(**given), sizes=[3])


POLYTOPE = {
    "A_ub": ("uv", A),
    "b_ub": ("u", 2 * W),
    "A_eq": ("ev", W[:, None] * ONES),
    "b_eq": ("e", W),
    "bounds": ("v-", np.array([[0, 0.6], [0, 0.7], [0, 0.8]])),
}
CALLS = {
    "LogUtility": linear_model(scfw.LogUtility, A=("rv", A), weights=("r", W), offset=("r", X)),
    "Poisson": linear_model(scfw.Poisson, W=("rv", A), counts=("r", W), background=("r", X)),
    "Logistic": linear_model(
        scfw.Logistic, X=("rv", A), y=("r", W > 1), offset=("r", X), weights=("r", W)
    ),
    "LeastSquares": linear_model(scfw.LeastSquares, A=("rv", A), b=("r", W)),
    "KL": linear_model(scfw.KL, W=("rv", A), b=("r", W)),
    "InversePower": linear_model(scfw.InversePower, {"q": 2}, A=("-v", A)),
    "Quadratic": objective(scfw.Quadratic, None, ("v", X), Q=("vv", S), linear=("v", W)),
    "LogBarrier": objective(scfw.LogBarrier, scfw.Simplex(), ("v", X), weights=("v", W)),
    "RelativeEntropy": objective(scfw.RelativeEntropy, scfw.Nonnegative(), ("v", X), p=("v", W)),
    "RelativeEntropy of a matrix": objective(scfw.RelativeEntropy, None, ("rv", A), p=("rv", S)),
    "a sum": objective(
        four_terms, None, ("v", X), A=("-v", A), Q=("vv", S), weights=("v", W), p=("v", X)
    ),
    "L1": penalised(scfw.LogUtility, ("-v", A), ("v", X), weights=("v", W), center=("v", X)),
    "L1 of matrices": penalised(
        scfw.LogDet, ("vv", S), ("vv", DENSITY), weights=("vv", S), center=("vv", S)
    ),
    "L1.value": Call(
        lambda x, **given: scfw.L1(2, **given).value(x),
        {"x": ("v", W), "weights": ("v", W), "center": ("v", X)},
    ),
    "LogDet": objective(scfw.LogDet, scfw.L1Ball(9), ("vv", DENSITY), S=("vv", S)),
    "DOptimal": objective(scfw.DOptimal, scfw.Simplex(), ("v", X), V=("vp", A), prior=("pp", S)),
    "Tomography": objective(
        scfw.Tomography, scfw.Spectraplex(), ("vv", DENSITY), effects=("rv", A), counts=("r", W)
    ),
    "CappedSimplex": vector_set(scfw.CappedSimplex, upper=("v", W / 2), lower=("v", -W / 9)),
    "Box": vector_set(scfw.Box, lower=("v", X / 2), upper=("v", W)),
    "L1Ball": vector_set(weighted_ball, weights=("v", W), center=("v", W / 99)),
    "Polytope": vector_set(scfw.Polytope, **POLYTOPE),
    "Box in a Product": vector_set(in_product(scfw.Box), lower=("v", X / 2), upper=("v", W)),
    "Polytope in a Product": vector_set(in_product(below), A_ub=("-v", A)),
    "Box of matrices": matrix_set(scfw.Box, lower=("vv", -ONES), upper=("vv", S)),
    "L1Ball of matrices": matrix_set(weighted_ball, weights=("vv", S)),
    "Function of a vector": function_over(scfw.CappedSimplex, ("v", X), upper=("v", W)),
    "Function of a matrix": function_over(weighted_ball, ("rv", A / 9), weights=("rv", A)),
    **{
        f"{kind.__name__}.{method}": of_objective(method, kind, data, *points)
        for kind, data in [
            (scfw.LogUtility, ("-v", A)),
            (scfw.RelativeEntropy, ("v", W)),
            (scfw.LogDet, ("vv", S)),
        ]
        for method, *points in [
            ("value", "x"),
            ("gradient", "x"),
            ("hessp", "x", "v"),
            ("local_norm", "x", "v"),
        ]
    },
    "L1Ball.lmo": of_set("lmo", weighted_ball, ("v", W), "c"),
    "L1Ball.project": of_set("project", weighted_ball, ("v", W), "x"),
    "L1Ball.contains": of_set("contains", weighted_ball, ("v", W), "x"),
    "L1Ball.lloo": of_set("lloo", weighted_ball, ("v", W), "x", "c", r=0.1),
    "Polytope.lmo": of_set("lmo", below, ("-v", A), "c"),
    "Polytope.contains": of_set("contains", below, ("-v", A), "x"),
    "Product.lmo": of_set("lmo", lambda w: in_product(weighted_ball)(weights=w), ("v", W), "c"),
}
SCALARS = {"log", "link", "alpha", "q", "M", "nu", "radius", "trace", "k"}
UNLABELLED = {
    "Function": {"fun", "jac", "hessp", "domain"},
    "Oracle": {"lmo", "lloo"},
    "LpBall": {"p"},
    "NuclearBall": {"shape"},
    "OrderedL1Ball": {"weights"},  # they go with ranks, not with entries
    "Product": {"sets", "sizes"},
    "TotalVariation": {"shape", "smoothing"},
}


def test_every_public_argument_is_listed():
    for name in scfw.__all__:
        kind = getattr(scfw, name)
        if isinstance(kind, type) and issubclass(kind, (Objective, ConvexSet, scfw.L1)):
            listed = CALLS[name].arguments if name in CALLS else {}
            known = {*listed, *SCALARS, *UNLABELLED.get(name, ())}
            assert set(inspect.signature(kind).parameters) <= known, name


def pairs(call):
    """Every two axes that run over the same things, each as (argument, axis)."""
    axes = [
        (letter, (name, k))
        for name, (letters, _) in call.arguments.items()
        for k, letter in enumerate(letters)
    ]
    return [(a, b) for (p, a), (q, b) in itertools.combinations(axes, 2) if p == q != "-"]


def in_xarray(array, labels):
    xr = pytest.importorskip("xarray")
    return xr.DataArray(
        array, {f"dim_{k}": names for k, names in labels.items()}, ("dim_0", "dim_1")[: array.ndim]
    )


def in_pandas(array, labels):
    kind = pd.Series if array.ndim == 1 else pd.DataFrame
    return kind(array, *(labels.get(k) for k in range(array.ndim)))


def run(call, store=None, labels=None):
    """`labels` maps (argument, axis) to its labels. The other arguments are plain arrays."""
    given = {}
    for name, (_, array) in call.arguments.items():
        own = {k: names for (owner, k), names in (labels or {}).items() if owner == name}
        given[name] = store(array, own) if own else array
    return call.run(**given)


each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


@each_call
@pytest.mark.parametrize("store", [in_pandas, in_xarray])
@pytest.mark.parametrize("names", [NAMES, [0, 1, 2]], ids=["text", "default"])
def test_any_two_axes_in_different_orders_are_refused(call, store, names):
    for first, second in pairs(call):
        with pytest.raises(ValueError, match=r"index of \w+.* differs from .*\.reindex\(\)"):
            run(call, store, {first: names, second: [names[0], names[2], names[1]]})
            pytest.fail(f"{first} and {second} were matched by position")


@each_call
@pytest.mark.parametrize("store", [in_pandas, in_xarray])
def test_labels_that_agree_change_nothing(call, store):
    labels = dict.fromkeys(itertools.chain(*pairs(call)), NAMES)
    np.testing.assert_allclose(run(call, store, labels), run(call), atol=1e-9)


@each_call
def test_default_labels_stand_for_positions(call):
    expected, axes = run(call), dict.fromkeys(itertools.chain(*pairs(call)), NAMES)
    for axis in axes:
        found = run(call, in_xarray, {**axes, axis: [0, 1, 2]})
        np.testing.assert_allclose(found, expected, atol=1e-9)


NAMED, SWAPPED = pd.DataFrame(A, columns=NAMES), ["oil", "tea", "tin"]


@pytest.mark.parametrize("names", [NAMES, [10, 30, 20]])
def test_a_default_pandas_index_goes_with_other_labels(names):
    table, square = pd.DataFrame(A, names, names), pd.DataFrame(S, columns=names)
    default = pd.Series(W)
    polytope = scfw.Polytope(
        pd.DataFrame(A, index=names), default, bounds=pd.DataFrame([[0, 1]] * 3)
    )
    for make in (
        lambda data: (scfw.LogUtility(data(table)), polytope),
        lambda data: (scfw.LogUtility(data(table)), in_product(weighted_ball)(weights=default)),
        lambda data: (scfw.LogUtility(data(table), data(default.to_frame().T)), scfw.Simplex()),
        lambda data: (scfw.LogDet(data(square)), scfw.L1Ball(9)),
        lambda data: (scfw.DOptimal(data(table), data(pd.DataFrame(S))), scfw.Simplex()),
        lambda data: (scfw.Tomography(data(table), data(default)), scfw.Spectraplex()),
    ):
        found, expected = (scfw.minimize(*make(data)).fun for data in (pd.DataFrame, np.asarray))
        assert found == pytest.approx(expected, abs=1e-7)


def test_a_default_index_is_binding_beside_a_pandas_frame():
    with pytest.raises(ValueError, match="index of weights differs.*position 0"):
        scfw.LogUtility(pd.DataFrame(A, index=[1, 2, 3]), pd.Series(W))


def one_row(library, names, values):
    return library({name: [value] for name, value in zip(names, values, strict=True)})


@pytest.mark.parametrize(
    "store",
    [
        lambda names, x: one_row(pd.DataFrame, names, x),
        lambda names, x: pd.DataFrame({"x": x}, names),
        lambda names, x: one_row(pytest.importorskip("polars").DataFrame, names, x),
        lambda names, x: one_row(pytest.importorskip("pyarrow").table, names, x),
        lambda names, x: in_xarray(x, {0: names}).chunk(1),
        lambda names, x: pytest.importorskip("dask.dataframe").from_pandas(
            pd.Series(x, names), npartitions=1, sort=False
        ),
        lambda names, x: [pd.Series(x, names)],
    ],
    ids=["row", "column", "polars", "arrow", "lazy xarray", "dask", "list"],
)
def test_other_forms_of_a_vector(store):
    pytest.importorskip("dask.array")
    for use, expected in [
        (lambda x: scfw.LogUtility(NAMED).value(x), -np.log(A @ X).sum()),
        (lambda w: scfw.LogUtility(NAMED.T, w).value(W), -np.log(A.T @ W) @ X),
    ]:
        assert use(store(NAMES, X)) == pytest.approx(expected)
        with pytest.raises(ValueError, match="differs from the data's .* position 1"):
            use(store(SWAPPED, X))


def test_labels_of_different_libraries_meet():
    pl = pytest.importorskip("polars")
    objective = pickle.loads(pickle.dumps(scfw.LogUtility(pl.DataFrame(A, ["7", "9", "8"]))))
    for index in ([7, 9, 8], None):
        assert objective.value(pd.Series(X, index)) == pytest.approx(-np.log(A @ X).sum())
    with pytest.raises(ValueError, match="index of x differs.*position 1"):
        objective.value(pd.Series(X, [7, 8, 9]))
    unnamed = scfw.LogUtility(pl.DataFrame(A))
    assert unnamed.value(pd.Series(X, NAMES)) == pytest.approx(-np.log(A @ X).sum())


def test_the_rows_of_a_list_must_agree():
    with pytest.raises(ValueError, match=r"index of A\[1\] differs from the index of A\[0\]"):
        scfw.LogUtility([pd.Series(W, NAMES), pd.Series(X, SWAPPED)])


@pytest.mark.parametrize(
    ("columns", "right", "wrong"),
    [(NAMES, ["tin", "tea"], ["tea", "tin"]), (None, [1, 2], [2, 1]), (None, [0, 1], [1, 0])],
)
def test_a_set_in_a_product_meets_its_own_piece(columns, right, wrong):
    def solve(index):
        parts = scfw.Box(0, 0), scfw.CappedSimplex(pd.Series([0.0, 1.0], index))
        table = pd.DataFrame(A, columns=columns)
        return scfw.minimize(scfw.LogUtility(table), scfw.Product(*parts, sizes=[1, 2]))

    assert solve(right).x == pytest.approx([0, 0, 1])
    with pytest.raises(ValueError, match="index of upper differs"):
        solve(wrong)
