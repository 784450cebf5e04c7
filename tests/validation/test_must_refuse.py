"""Input that has no answer gets an error with the argument, the first position and the mend."""

import re
import tracemalloc
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import scfw
from support.problems import (
    ARRAYS,
    DATA,
    LABELS,
    METHODS,
    PROBLEMS,
    TARGET,
    VECTORS,
    M,
    N,
    build,
    unchanged,
)
from support.solving import STEPS, price_ratios

every_method = pytest.mark.parametrize("method", METHODS)
every_objective = pytest.mark.parametrize("kind", PROBLEMS)
every_array = pytest.mark.parametrize("kind, name", ARRAYS)


@contextmanager
def refused(*phrases):
    with pytest.raises(ValueError) as caught:
        yield
    for phrase in phrases:
        assert re.search(rf"(?<!\w){re.escape(phrase)}(?!\w)", str(caught.value))


def spoilt(kind, name, entry, dtype=float):
    """The argument with two bad entries, and how the first is named. By columns it is second."""
    array = PROBLEMS[kind].arguments[name].astype(dtype)
    if array.ndim == 1:
        array[2] = array[3] = entry
        return array, f"{name}[2]"
    array[1, 2] = array[2, 1] = entry
    return array, f"{name}[1, 2]"


@every_array
@pytest.mark.parametrize("store", [np.asfortranarray, np.ndarray.tolist, pd.DataFrame])
@pytest.mark.parametrize(
    "entry, dtype, words",
    [
        (np.nan, float, ["NaN", "drop or fill"]),
        (np.inf, float, ["inf", "replace"]),
        (-np.inf, np.float32, ["-inf", "replace"]),
        (1j, complex, ["complex", ".real"]),
    ],
)
def test_bad_entries(kind, name, store, entry, dtype, words):
    array, where = spoilt(kind, name, entry, dtype)
    given = pd.Series(array) if store is pd.DataFrame and array.ndim == 1 else store(array)
    if (name, entry) == ("effects", 1j):
        given, words = spoilt(kind, name, complex(0, np.nan), complex)[0], ["NaN"]
    with unchanged(given), refused(where, *words):
        build(kind, **{name: given})


@every_objective
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "lil", "dok", "dia"])
def test_bad_sparse_entries(kind, form):
    name = PROBLEMS[kind].matrix_name
    for entry, word in [(np.nan, "NaN"), (np.inf, "inf"), (1j, ".real")][: 3 - (name == "effects")]:
        array, where = spoilt(kind, name, entry, type(entry))
        with refused(where, word):
            build(kind, **{name: sparse.coo_array(array).asformat(form)})


@every_array
def test_masked_and_missing_entries(kind, name):
    array, where = spoilt(kind, name, np.nan)
    masked = np.ma.array(np.nan_to_num(array), mask=np.isnan(array))
    nullable = (pd.DataFrame if array.ndim == 2 else pd.Series)(array).astype("Int64")
    for given in (masked, nullable, spoilt(kind, name, None, object)[0].tolist()):
        with refused(where, "drop or fill"):
            build(kind, **{name: given})
    if array.ndim == 2:
        with refused(where, "masked"):
            build(kind, **{name: list(masked)})


@pytest.mark.parametrize("entry", [np.nan, np.inf])
def test_bad_logarithms(entry):
    array, where = spoilt("LogUtility", "A", entry)
    with refused(where, "drop"):
        scfw.LogUtility(array, log=True)


def test_first_row_of_pct_change():
    with refused("A[0, 0]", "NaN", "pct_change()"):
        scfw.LogUtility(1 + pd.DataFrame(price_ratios(5, 3)).pct_change())


@pytest.mark.parametrize("kind, name", [pair for pair in ARRAYS if pair[1] != "y"])
@pytest.mark.parametrize("entry", ["n/a", np.datetime64("2020-01-01"), np.timedelta64(1, "D")])
def test_text_or_a_date_in_a_list(kind, name, entry):
    array, where = spoilt(kind, name, entry, object)
    with refused(where, "drop date and text columns"):
        build(kind, **{name: array.tolist()})


@every_objective
@pytest.mark.parametrize("entry", ["x", pd.Timestamp("2020"), pd.Timedelta(1), pd.Period("2020")])
def test_text_or_date_column(kind, entry):
    name = PROBLEMS[kind].matrix_name
    frame = pd.DataFrame(PROBLEMS[kind].arguments[name])
    frame.insert(1, "when", entry)
    with unchanged(frame), refused(name, "'when'", "position 1", "set_index()"):
        build(kind, **{name: frame})


@every_objective
@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array, pd.DataFrame])
@pytest.mark.parametrize("shape", [(0, N), (M, 0)])
def test_empty_data(kind, store, shape):
    name = PROBLEMS[kind].matrix_name
    with refused(f"{name} is empty", str(shape), "check"):
        build(kind, **{name: store(np.zeros(shape))})


@every_objective
def test_wrong_dimensions(kind):
    name = PROBLEMS[kind].matrix_name
    with refused(name, "(3,)"):
        build(kind, **{name: [1, 2, 3]})
    with refused(f"{name}[2]", "ragged", "one length"):
        build(kind, **{name: [[1, 2], [3, 4], [5]]})


@pytest.mark.parametrize("kind, name", VECTORS)
def test_mismatched_lengths(kind, name):
    whole = PROBLEMS[kind].arguments[name]
    with refused(name, str(len(whole)), f"({len(whole) - 1},)", "select the same"):
        build(kind, **{name: whole[1:]})


@pytest.mark.parametrize(
    "kind, name",
    [pair for pair in VECTORS if pair[1] in ("weights", "counts", "background")] + [("KL", "b")],
)
def test_negative_counts_and_weights(kind, name):
    array, where = spoilt(kind, name, -1)
    with refused(where, "-1.0", "correct or drop"):
        build(kind, **{name: array})


@pytest.mark.parametrize("size", [0, -1, np.nan, np.inf, pytest.param(10**400, id="huge")])
@pytest.mark.parametrize(
    "kind, before",
    [
        *((kind, ()) for kind in ("Simplex", "NonnegativeL1Ball", "L1Ball", "NuclearBall")),
        *((kind, (2,)) for kind in ("CappedSimplex", "LpBall", "KSparse")),
        ("OrderedL1Ball", ([2, 1],)),
        ("Spectraplex", ()),
    ],
)
def test_bad_radius(kind, before, size):
    with refused("trace" if kind == "Spectraplex" else "radius"):
        getattr(scfw, kind)(*before, size)


@pytest.mark.parametrize("kind, name", [("LogDet", "S"), ("DOptimal", "prior")])
def test_asymmetric_matrix(kind, name):
    with refused(f"{name}[1, 2]", f"{name}[2, 1]", "symmetric", "transpose"):
        build(kind, **{name: np.eye(N) + np.diag([0, 0.1, 0.1], 1)})


def test_effect_that_is_not_hermitian():
    with refused("effects[1, 0, 1]", "Hermitian"):
        scfw.Tomography([np.eye(2), [[1, 1j], [1j, 1]]], [1, 1])


@pytest.mark.parametrize("labels", [np.arange(3), np.array(["a", "b", "c"])])
def test_third_label(labels):
    y = labels[LABELS.astype(int)]
    y[[5, 7]] = labels[2]
    with refused("y[5]", "two labels", "against the rest"):
        scfw.Logistic(DATA, y)


@every_method
@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("kind", ["LogUtility", "Poisson", "InversePower"])
def test_zero_row_with_weight(kind, store, method):
    A, name = DATA.copy(), PROBLEMS[kind].matrix_name
    A[[3, 8]] = 0
    objective = scfw.Poisson(store(A), TARGET) if name == "W" else build(kind, A=store(A))
    with refused(f"row 3 of {name}", "all zero", "drop"):
        scfw.minimize(objective, scfw.Simplex(), method=method)


def test_other_domains_that_miss_the_set():
    with refused("row 1 of A", "drop"):
        scfw.minimize(scfw.LogUtility([[0, 0], [-np.inf] * 2], log=True), scfw.Simplex())
    with refused("row 1 of effects", "drop"):
        scfw.minimize(scfw.Tomography([[1, 0], [0, 0]], [1, 1]), scfw.Spectraplex())
    with refused("no point", "row 1"):
        scfw.minimize(scfw.KL([[1, 1], [-1, -2]], [1, 1]), scfw.Simplex())
    with refused("no point", "LogDet"):
        scfw.minimize(scfw.LogDet(np.eye(2)), scfw.Box(-1, 0))
    with refused("V", "rank 1", "add candidates"):
        scfw.DOptimal([[1, 2], [2, 4], [3, 6]])


@every_method
@pytest.mark.parametrize("store", [np.asarray, sparse.csc_array, pd.DataFrame])
def test_net_returns(store, method):
    for returns in ([[0.01, -0.02], [-0.02, 0.01]], price_ratios(60, 5) - 1):
        i, j = np.argwhere(np.less(returns, 0))[0]
        with refused("no point", f"A[{i}, {j}]", "add 1"):
            scfw.minimize(scfw.LogUtility(store(np.array(returns))), scfw.Simplex(), method=method)


@every_method
@pytest.mark.parametrize(
    "x0, phrases",
    [
        ([0.5, 0.5 + 1e-6], ["Simplex", "1.000001", "None"]),
        ([1.5, -0.5], ["entry [1]", "None"]),
        ([1, 0], ["domain", "row 1 of A", "None"]),
        ([1, np.nan], ["x0[1]", "NaN"]),
        ([1, 0, 0], ["(3,)", "(2,)"]),
    ],
)
def test_bad_start(x0, phrases, method):
    with refused("x0", *phrases):
        scfw.minimize(scfw.LogUtility(np.eye(2)), scfw.Simplex(), x0, method=method)


def malformed(A):
    """Matrices whose arrays were changed after SciPy had checked them, and the fault in each."""
    for form, label in [
        ("csr", "indices"),
        ("csc", "indices"),
        ("bsr", "indices"),
        ("coo", "row"),
        ("coo", "col"),
    ]:
        for index in (-1, max(A.shape)):
            matrix = sparse.coo_array(A).asformat(form)
            getattr(matrix, label)[0] = index
            yield matrix, f"{label}[0] is {index}"
    falling, overlong, short = (sparse.csr_array(A) for _ in range(3))
    falling.indptr[1] = falling.nnz + 1
    overlong.indptr[-1] += 1
    short.data = short.data[:-1]
    yield from [(falling, "position 2"), (overlong, "indptr ends"), (short, "entries of data")]
    listed = sparse.lil_array(A)
    listed.rows[1][0] = 99
    yield listed, "rows[1][0] is 99"


@every_objective
def test_malformed_sparse_structure(kind):
    name = PROBLEMS[kind].matrix_name
    for matrix, fault in malformed(PROBLEMS[kind].arguments[name]):
        with refused(name, fault, "rebuild"):
            build(kind, **{name: matrix})


def test_malformed_sparse_structure_in_other_arguments():
    for matrix, fault in malformed(DATA):
        with refused("A_ub", fault):
            scfw.Polytope(matrix, TARGET)
        with refused("upper", fault):
            scfw.Box(0, matrix)


def oversized():
    for kind, problem in PROBLEMS.items():
        for shape in ((2**31, 2), (2, 2**31)):
            yield kind, problem.matrix_name, np.broadcast_to(np.int8(1), shape), "2147483647"
            yield kind, problem.matrix_name, sparse.coo_array(shape), "2147483647"
    for kind, name in (("LogDet", "S"), ("DOptimal", "V"), ("Tomography", "effects")):
        yield kind, name, np.broadcast_to(1.0, (46341, 46341)), "46340"
        yield kind, name, sparse.coo_array((10**6, 10**6)), "2147483647"


@pytest.mark.parametrize("kind, name, matrix, limit", list(oversized()))
def test_too_large_is_refused_before_allocating(kind, name, matrix, limit):
    tracemalloc.start()
    try:
        with refused(f"{name} is too large", limit, "use fewer"):
            build(kind, **{name: matrix})
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "keywords, meant, valid",
    [
        ({"method": "Newton"}, "newton", METHODS),
        ({"step": "linesearch"}, "line_search", STEPS),
        (
            {"options": {"gama_up": 2}},
            "gamma_up",
            ["gamma_down", "lipschitz", "guided", "offset", "sigma", "screening"],
        ),
    ],
)
def test_misspelling(keywords, meant, valid):
    with refused(f"did you mean {meant!r}", *map(repr, valid)):
        scfw.minimize(build("LogUtility"), scfw.Simplex(), **keywords)


def solve_with(name, fault, healthy_calls):
    """A solve by the user's own functions, one of which goes wrong after so many calls."""
    centre, calls = np.array([0.2, 0.3, 0.5]), iter(range(healthy_calls))
    own = {
        "fun": lambda x: np.cosh(x - centre).sum(),
        "jac": lambda x: np.sinh(x - centre),
        "hessp": lambda x, v: np.cosh(x - centre) * v,
        "lmo": scfw.Simplex().lmo,
        "lloo": scfw.Simplex().lloo,
    }
    right = own[name]
    own[name] = lambda *terms: right(*terms) if next(calls, None) is not None else fault()
    objective = scfw.Function(own["fun"], own["jac"], own["hessp"], M=1, nu=2)
    constraint = scfw.Oracle(own["lmo"], own["lloo"])
    return lambda method: scfw.minimize(objective, constraint, [1, 0, 0], method=method)


every_callable = pytest.mark.parametrize(
    "name, method",
    [
        *((name, m) for name in ("fun", "jac", "lmo") for m in METHODS if m != "prox_newton"),
        ("hessp", "newton"),
        ("hessp", "lloo"),
        ("lloo", "lloo"),
    ],
)


@every_callable
@pytest.mark.parametrize("healthy_calls", [0, 1])
@pytest.mark.parametrize("fault", ["NaN", "shape", "None", "ragged", "masked"])
def test_bad_answer_from_the_users_function(name, method, healthy_calls, fault):
    shape = () if name == "fun" else (3,)
    answer = {
        "NaN": np.full(shape, np.nan),
        "shape": np.ones(2),
        "None": None,
        "ragged": [1, [2, 3]],
        "masked": np.ma.array(np.ones(shape), mask=True),
    }[fault]
    with refused(f"{name} returned", fault):
        solve_with(name, lambda: answer, healthy_calls)(method)


@every_callable
@pytest.mark.parametrize("healthy_calls", [0, 1])
@pytest.mark.parametrize("kind", [ValueError, ZeroDivisionError, KeyboardInterrupt])
def test_the_users_exception_comes_through(name, method, healthy_calls, kind):
    error = kind("mine")

    def fail():
        raise error

    with pytest.raises(kind) as caught:
        solve_with(name, fail, healthy_calls)(method)
    assert caught.value is error
