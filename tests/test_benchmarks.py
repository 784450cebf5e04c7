"""The figures of the manual rest on the choice of the fastest peer, and on saved measurements."""

import importlib
from pathlib import Path

import numpy as np
import pytest

BENCHMARKS = Path(__file__).resolve().parents[1] / "benchmarks"


@pytest.fixture
def measure(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    monkeypatch.syspath_prepend(BENCHMARKS / "peers")
    return importlib.import_module("measure")


@pytest.mark.parametrize(
    ("peers", "expected"),
    [
        ([("slow", 3, True), ("quick", 2, True)], "quick"),
        ([("finished", 2, True), ("stopped later", 6, False)], "finished"),
        ([("finished", 9, True), ("stopped sooner", 6, False)], "stopped sooner"),
        ([("stopped later", 9, False), ("stopped sooner", 6, False)], "stopped sooner"),
        ([("stopped", 2, False), ("finished", 2, True)], "finished"),
    ],
)
def test_fastest_peer_never_flatters_scfw(measure, peers, expected):
    outcomes = [measure.Outcome(name, seconds, accurate=done) for name, seconds, done in peers]
    broken = measure.Outcome("broken", failure="missing: no such module")
    assert measure.fastest([broken, *outcomes]).solver == expected
    assert measure.fastest([broken]) is None


def test_saving_a_row_again_keeps_the_others(measure, tmp_path):
    saved, path = importlib.import_module("saved"), tmp_path / "measurements.json"

    def comparison(seconds):
        outcome = measure.Outcome("scfw", seconds, np.float64(1), np.inf, np.True_, early_seconds=0)
        return measure.Comparison(outcome, [outcome], 1.0, 0.5, None, 1e-8, "α")

    for name, seconds in (("first", 1.0), ("second", 2.0), ("first", 3.0)):
        saved.update(path, name, comparison(seconds))
    assert saved.load(path) == {"first": comparison(3.0), "second": comparison(2.0)}
