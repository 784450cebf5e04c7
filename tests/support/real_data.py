"""The public data sets in SCFW_DATA, and the answers on record for them. See docs/data.md."""

import functools
import json
import os
from pathlib import Path

import numpy as np
import pytest

RECORDS = Path(__file__).parents[1] / "data"
OPTIMA = json.loads((RECORDS / "optima.json").read_text())
AUTHORS_TRACES = json.loads((RECORDS / "authors_traces.json").read_text())


def _find(name):
    folder = os.environ.get("SCFW_DATA")
    if not folder:
        pytest.skip("SCFW_DATA is not set, so the real data is not available")
    if not Path(folder).is_dir():
        pytest.fail(f"SCFW_DATA is {folder!r}, which is not a folder")
    if not (path := Path(folder) / name).exists():
        pytest.skip(f"SCFW_DATA has no {name}")
    return path


@functools.cache
def libsvm(name):
    path = _find(name)
    X, y = pytest.importorskip("sklearn.datasets").load_svmlight_file(str(path))
    shape = next(tuple(entry["shape"]) for key, entry in OPTIMA.items() if key.endswith(name))
    assert X.shape == shape, f"{path} is not the copy that docs/data.md describes"
    return X, y


def arrays(name, *fields):
    with np.load(_find(f"{name}.npz")) as stored:
        return [stored[field] for field in fields]
