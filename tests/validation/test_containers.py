"""Frames, lazy arrays and wrappers give the numbers that they hold, or are refused by name."""

import datetime
import pickle
import re
from decimal import Decimal

import numpy as np
import pytest

import scfw
from scfw._validation import containers

pd = pytest.importorskip("pandas")
pl = pytest.importorskip("polars")
pa = pytest.importorskip("pyarrow")
xr = pytest.importorskip("xarray")
da = pytest.importorskip("dask.array")

BET = {"cash": [1.0, 1.0], "bet": [2.0, 0.0]}  # at odds of 60 to 40, Kelly stakes 0.2
A = np.array([[1.0, 2.0], [2.0, 1.0], [1.0, 3.0]])
SIMPLEX = scfw.Simplex()
DAYS = [datetime.date(2020, 1, day) for day in (1, 2, 3)]


def data_array(columns):
    return xr.DataArray(pd.DataFrame(columns), dims=("day", "asset"))


def dask_frame(columns):
    return pytest.importorskip("dask.dataframe").from_pandas(pd.DataFrame(columns), npartitions=2)


TABLES = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "arrow": pa.table}
TABLES["batch"] = pa.record_batch
LABELLED = {**TABLES, "xarray": data_array, "dask frame": dask_frame}
LABELLED["lazy xarray"] = lambda columns: data_array(columns).chunk(day=1)
LABELLED["list of Series"] = lambda columns: [row for _, row in pd.DataFrame(columns).iterrows()]
COLUMNS = {"pandas": pd.Series, "polars": pl.Series, "arrow": pa.array}
COLUMNS["chunked"] = lambda entries: pa.chunked_array([pa.array(entries)])

NOT_NUMBERS = {
    "date": DAYS,
    "time": [datetime.datetime(2020, 1, day) for day in (1, 2, 3)],
    "duration": [datetime.timedelta(days) for days in (1, 2, 3)],
    "text": ["1", "2", "3"],
}
MATRICES = [
    ("A", scfw.LogUtility),
    ("A", lambda table: scfw.LogUtility(table, log=True)),
    ("W", lambda table: scfw.Poisson(table, [1, 1, 1])),
    ("X", lambda table: scfw.Logistic(table, [0, 1, 1])),
    ("S", scfw.LogDet),
    ("V", scfw.DOptimal),
    ("prior", lambda table: scfw.DOptimal(np.eye(3), table)),
    ("effects", lambda table: scfw.Tomography(table, [1, 1, 1])),
    ("A_ub", lambda table: scfw.Polytope(table, [1, 1, 1])),
    ("x0", lambda table: scfw.minimize(scfw.LogDet(np.eye(3)), scfw.L1Ball(9), table)),
]
VECTORS = [
    ("weights", lambda v: scfw.LogUtility(A, v)),
    ("counts", lambda v: scfw.Poisson(A, v)),
    ("counts", lambda v: scfw.Tomography(A, v)),
    ("background", lambda v: scfw.Poisson(A, [1, 1, 1], v)),
    ("offset", lambda v: scfw.Logistic(A, [0, 1, 1], v)),
    ("b", lambda v: scfw.LeastSquares(A, v)),
    ("linear", lambda v: scfw.LogUtility(A.T, linear=v)),
    ("x0", lambda v: scfw.minimize(scfw.LogUtility(A.T), SIMPLEX, v)),
    ("x", lambda v: scfw.LogUtility(A.T).value(v)),
    ("v", lambda v: scfw.LogUtility(A.T).hessp([1, 1, 1], v)),
    ("upper", scfw.CappedSimplex),
    ("b_ub", lambda v: scfw.Polytope(A, v)),
    ("c", SIMPLEX.lmo),
]
Y = ("y", lambda v: scfw.Logistic(A, v))


def each(name, options):
    return pytest.mark.parametrize(name, options.values(), ids=options)


def refused(*words):
    return pytest.raises(ValueError, match=".*".join(map(re.escape, words)))


@each("store", LABELLED)
@pytest.mark.parametrize("log", [False, True])
def test_labels_come_back(store, log):
    with np.errstate(divide="ignore"):
        table = store({key: np.log(column) if log else column for key, column in BET.items()})
    result = scfw.minimize(scfw.LogUtility(table, [0.6, 0.4], log=log), SIMPLEX)
    assert list(result.labels) == ["cash", "bet"] and "bet: 0.2" in repr(result)
    assert result.to_series().to_dict() == pytest.approx({"cash": 0.8, "bet": 0.2}, abs=1e-6)


@each("store", {**TABLES, "xarray": data_array})
def test_labels_of_a_matrix_come_back_and_pickle_without_their_library(store):
    objective = scfw.LogDet(store({"a": [2.0, 0.0], "b": [0.0, 4.0]}))
    result = scfw.minimize(objective, scfw.L1Ball(9))
    expected = pd.DataFrame(np.diag([0.5, 0.25]), ["a", "b"], ["a", "b"])
    pd.testing.assert_frame_equal(result.to_frame(), expected, atol=1e-6)
    assert not re.search(b"polars|xarray", pickle.dumps((objective, result)))


def test_the_index_that_arrow_keeps_for_pandas_labels_the_rows():
    table = pa.Table.from_pandas(pd.DataFrame(BET, index=[70, 90]))
    result = scfw.minimize(scfw.LogUtility(table, pd.Series([0.6, 0.4], [70, 90])), SIMPLEX)
    assert result.x == pytest.approx([0.8, 0.2], abs=1e-6)
    with refused("index of weights differs"):
        scfw.LogUtility(table, pd.Series([0.4, 0.6], [90, 70]))


@each("store", TABLES)
@each("column", NOT_NUMBERS)
def test_a_column_that_is_not_numbers_is_named(store, column):
    for name, use in [*MATRICES, ("X", lambda table: containers.read_table("X", table))]:
        with refused(f"column 'when' (position 1) of {name} is not real numbers"):
            use(store({"a": [1.0, 0, 0], "when": column, "b": [0, 0, 1]}))


@each("store", COLUMNS)
@pytest.mark.parametrize("kind", NOT_NUMBERS)
def test_a_vector_that_is_not_numbers_is_named(store, kind):
    for name, use in VECTORS if kind == "text" else [*VECTORS, Y]:
        with refused(f"{name} is not real numbers"):
            use(store(NOT_NUMBERS[kind]))


def test_categories_and_xarray_dates_are_refused():
    words = ["x", "y", "x"]
    for table in (
        pl.DataFrame({"kind": pl.Series(words, dtype=pl.Categorical)}),
        pl.DataFrame({"kind": pl.Series(words, dtype=pl.Enum(["x", "y"]))}),
        pa.table({"kind": pa.array(words).dictionary_encode()}),
    ):
        with refused("column 'kind'", "not real numbers"):
            scfw.LogUtility(table)
    for unit in ("datetime64[ns]", "timedelta64[ns]"):
        for name, use in [*VECTORS, Y]:
            with refused(f"{name} must be numeric"):
                use(xr.DataArray(np.array([0, 1, 1]).astype(unit)))


@each("store", COLUMNS)
@pytest.mark.parametrize("entry", [1, 1.0, True, Decimal(1)], ids=repr)
def test_a_null_is_named(store, entry):
    for name, use in [*VECTORS, Y]:
        with refused(f"{name}[1]", "drop or fill"):
            use(store([entry, None, entry]))


@each("store", TABLES)
def test_mixed_columns_keep_their_values(store):
    columns = {"a": [1, 2**60], "b": [True, False], "c": [Decimal("0.5"), Decimal(2)]}
    table = containers.read_table("X", store(columns))
    assert table.values.tolist() == [[1, 1, 0.5], [2.0**60, 0, 2]]
    assert list(table.column_labels) == ["a", "b", "c"]
    with refused("A[1, 1] is NaN"):
        scfw.LogUtility(store({"a": [1, 2], "b": [1, None]}))


@each(
    "store",
    {
        **COLUMNS,
        "categorical": lambda entries: pl.Series(entries, dtype=pl.Categorical),
        "dictionary": lambda entries: pa.chunked_array([pa.array(entries).dictionary_encode()]),
        "frame": lambda entries: pl.DataFrame({"y": entries}),
        "table": lambda entries: pa.table({"y": pa.array(entries).dictionary_encode()}),
    },
)
def test_classes_may_be_text(store):
    expected = np.logaddexp(0, -np.array([-1, 1, 1]) * A.sum(axis=1)).mean()
    assert scfw.Logistic(A, store(["ham", "spam", "spam"])).value([1, 1]) == pytest.approx(expected)
    with refused("y[1]", "drop or fill"):
        scfw.Logistic(A, store(["ham", None, "spam"]))


def test_containers_without_one_array_say_what_to_pass():
    with refused("A is a LazyFrame", "collect()"):
        scfw.LogUtility(pl.LazyFrame(BET))
    with refused("A is a Dataset", "to_dataarray()"):
        scfw.LogUtility(xr.Dataset(pd.DataFrame(BET)))


class Wrapper:
    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


def lazily(masked):
    return da.from_array(masked, chunks=1)


def partly_masked(masked):
    """Only the later blocks are masked arrays."""
    return da.concatenate([da.from_array(masked.data[:1]), da.from_array(masked[1:])])


def nested_lists(masked):
    return [nested_lists(row) for row in masked] if np.ndim(masked) else masked


MASKED = {
    "dask": lazily,
    "some blocks": partly_masked,
    "wrapper": Wrapper,
    "scalars": nested_lists,
    "lazy rows": lambda masked: list(lazily(masked)),
}


@each("store", MASKED)
def test_a_mask_is_refused_by_every_route(store):
    for name, use in [*VECTORS, Y]:
        with refused(f"{name}[1] is masked"):
            use(store(np.ma.array([1, 0, 0], mask=[0, 1, 0])))
    for name, use in MATRICES:
        with refused(f"{name}[", "2] is masked"):
            use(store(np.ma.array(np.eye(3), mask=np.eye(3) * [0, 0, 1])))
    with refused("y[1] is masked"):
        scfw.Logistic(A, store(np.ma.array(["a", "b", "b"], mask=[0, 1, 0])))
    with refused("effects[1, 0, 0] is masked"):
        scfw.Tomography(store(np.ma.masked_equal([np.eye(2), np.diag([2, 1])], 2)), [1, 1])
    gradient = store(np.ma.array([1.0, 2.0], mask=[0, 1]))
    with refused("jac returned a masked entry at position [1]"):
        scfw.minimize(scfw.Function(np.sum, lambda x: gradient), SIMPLEX, [0.5, 0.5])


def test_a_mask_under_an_xarray_is_refused():
    weights = xr.DataArray(np.ones(3)).copy(data=lazily(np.ma.array([1.0, 0, 0], mask=[0, 1, 0])))
    with refused("weights[1]", "drop or fill"):
        scfw.LogUtility(A, weights)


@each("store", MASKED)
def test_a_mask_that_hides_nothing_is_accepted(store):
    objective = scfw.LogUtility(store(np.ma.array(A)), store(np.ma.array([1, 2, 3], mask=False)))
    assert objective.value([1, 1]) == pytest.approx(-np.log([3, 3, 4]) @ [1, 2, 3])


@pytest.mark.filterwarnings("error")
def test_a_list_of_masked_scalars_is_refused_without_a_warning():
    entries = list(np.ma.masked_array([1.0, 2.0], [False, True]))
    with pytest.raises(ValueError, match=r"b_ub\[1\] is masked"):
        scfw.Polytope(np.eye(2), entries)
    with pytest.raises(ValueError, match=r"l2\[1\] is masked"):
        scfw.LogUtility(np.eye(2), l2=entries)
