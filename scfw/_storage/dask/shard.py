"""What runs on a worker: the compiled model of one row block.

Every task is a pure function of its block, so Dask can repeat whatever a lost worker held.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..._core.objectives import LinearModel
from ..._validation.types import Floats
from .. import matrices
from ..loss import Loss

Question = Callable[[LinearModel], Floats]


def read(name: str, block: Any) -> matrices.Data:
    return matrices.in_memory(name, block.tocsr() if hasattr(block, "to_scipy_sparse") else block)


class BlockLoss:
    """One block's part of a loss. A vector whose entries are all equal travels as one number."""

    def __init__(self, loss: Loss, start: int, stop: int) -> None:
        self.kind, self.constant, self.length = type(loss), loss.constant, stop - start
        whole = [loss.w, loss.y] + ([] if loss.offset is None else [loss.offset])
        parts = [vector[start:stop] for vector in whole]
        self.vectors = [part[:1].copy() if (part == part[0]).all() else part for part in parts]

    def expand(self) -> Loss:
        w, y, *offset = (v if len(v) > 1 else np.full(self.length, v[0]) for v in self.vectors)
        return self.kind(w, y, self.constant, *offset)

    def __sizeof__(self) -> int:
        return sum(vector.nbytes for vector in self.vectors)


class Selection:
    """A block's image of the working set: its chosen columns, then its products with vectors."""

    def __init__(self, columns: Any, vectors: list[Floats], block: Any, terms: BlockLoss) -> None:
        data = read("block", block)
        self.terms, self.data = terms, data.take(columns, vectors)

    def __sizeof__(self) -> int:
        matrix = self.data.raw()
        return int(12 * matrix.nnz if sparse.issparse(matrix) else matrix.nbytes)


def select(
    columns: Any, vectors: list[Floats], blocks: Sequence[Any], terms: Sequence[BlockLoss]
) -> list[Selection]:
    return [Selection(columns, vectors, *pair) for pair in zip(blocks, terms, strict=True)]


def answer(
    question: Question, x: Floats, weights: Floats | None, shards: Sequence[Sequence[Any]]
) -> Floats | None:
    """The sum of the shards' answers at x, or None if x is outside the domain of one.

    A shard is [selections], [blocks, terms], or [blocks, terms, selections] if x is those
    selections' `weights`, which saves a product with each block.
    """
    total = None
    for source, *rest in (parts for lists in shards for parts in zip(*lists, strict=True)):
        data, terms = (read("block", source), rest[0]) if rest else (source.data, source.terms)
        model = terms.expand().model(data.core(1), 1)
        image = rest[1].data.core(1).matvec(weights) if len(rest) == 2 else None
        if not model.py_move_to(x, image):
            return None
        part = question(model)
        total = part if total is None else add(total, part)
    return total


def add(first: Floats, second: Floats) -> Floats:
    """An answer may end early, at an infinite value."""
    length = min(len(first), len(second))
    with np.errstate(invalid="ignore", over="ignore"):
        return first[:length] + second[:length]


def value_and_gradient(model: LinearModel) -> Floats:
    return np.append(model.py_value(), model.py_gradient())


def up_to_hessian(normal: Floats | None, model: LinearModel) -> Floats:
    return np.append(value_and_gradient(model), model.py_hessian(normal))


def changes(
    direction: Floats, steps: list[float], floor: float, state: Question, model: LinearModel
) -> Floats:
    """The change at each step; then the state after the first, which often wins."""
    segment = model.py_segment(direction)
    found = [segment.py_change(step, floor) for step in steps]
    if found[0] < math.inf and segment.py_advance(steps[0]):
        return np.append(found, state(model))
    return np.append(found, math.inf)


def call(
    method: str, arguments: tuple[Any, ...], direction: Floats | None, model: LinearModel
) -> Floats:
    """A method of the model, or of its segment in that direction."""
    owner = model if direction is None else model.py_segment(direction)
    return np.atleast_1d(getattr(owner, method)(*arguments))
