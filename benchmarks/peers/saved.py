"""Measurements in a JSON file, by the name of their row."""

import dataclasses
import json
from pathlib import Path
from typing import Any

from measure import Comparison, Outcome


def _read(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text()) if path.exists() else {}


def update(path: Path, name: str, comparison: Comparison) -> None:
    rows = _read(path) | {name: dataclasses.asdict(comparison)}
    draft = path.with_name(f"{path.name}.part")  # so that an interrupt loses no earlier row
    draft.write_text(json.dumps(rows, indent=1, default=lambda scalar: scalar.item()))
    draft.replace(path)


def load(path: Path) -> dict[str, Comparison]:
    def revive(ours: Any, peers: Any, baseline: Any, **rest: Any) -> Comparison:
        return Comparison(
            ours=Outcome(**ours),
            peers=[Outcome(**peer) for peer in peers],
            baseline=baseline and Outcome(**baseline),
            **rest,
        )

    return {name: revive(**fields) for name, fields in _read(path).items()}
