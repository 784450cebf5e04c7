"""The client's side of a sharded model: each method is one round, and one sum over row blocks."""

from functools import partial, reduce
from typing import Any

from ..._validation.types import Floats
from . import shard
from .runners import Runner, is_lazy


class RowSums:
    """A linear model whose rows are in `shards`, which are as `shard.answer` describes them."""

    def __init__(self, runner: Runner, shards: list[list[Any]], groups: list[list[int]]) -> None:
        self.runner, self.shards, self.groups = runner, shards, groups
        self.state: shard.Question = shard.value_and_gradient

    def _sum(self, question: shard.Question, x: Floats, weights: Floats | None = None) -> Any:
        shards = self._shards(weights is not None)
        task = partial(shard.answer, question, x, weights)
        answers = self.runner.gather([(task, [[shards[i] for i in g]]) for g in self.groups])
        return None if any(answer is None for answer in answers) else reduce(shard.add, answers)

    def _shards(self, guided: bool) -> list[list[Any]]:
        return self.shards

    def evaluate(self, x: Floats, weights: Floats | None = None) -> Floats | None:
        """f, its gradient and perhaps its Hessian in one vector, or None outside the domain."""
        return self._sum(self.state, x, weights)

    def include_hessian(self, normal: Floats | None) -> None:
        self.state = partial(shard.up_to_hessian, normal)

    def changes(self, x: Floats, direction: Floats, steps: list[float], floor: float) -> Floats:
        return self._inside(partial(shard.changes, direction, steps, floor, self.state), x)

    def ask(
        self, x: Floats, method: str, arguments: Any, direction: Floats | None = None
    ) -> Floats:
        return self._inside(partial(shard.call, method, arguments, direction), x)

    def _inside(self, question: shard.Question, x: Floats) -> Floats:
        answer = self._sum(question, x)
        if answer is None:
            raise ValueError(
                "the objective is no longer finite at a point where it was: each block of a Dask "
                "array must be the same whenever it is computed, so seed it or persist it"
            )
        return answer

    def close(self) -> None:
        """Free what this solve keeps on the workers."""
        self.runner.release([selections for (selections,) in self.shards])


class DataSums(RowSums):
    """Over the data's own blocks. It keeps one working set at a time."""

    def __init__(
        self, runner: Runner, blocks: list[Any], block_bytes: float, terms: list[shard.BlockLoss]
    ) -> None:
        is_light = all(len(vector) == 1 for part in terms for vector in part.vectors)
        self.sent = [] if is_light else runner.send(terms)
        shards = [
            [[blocks[i] for i in group], [(self.sent or terms)[i] for i in group]]
            for group in runner.groups(blocks, block_bytes)
        ]
        super().__init__(runner, shards, [[i] for i in range(len(shards))])
        self.height = max(part.length for part in terms)
        self.resident = not is_lazy(blocks[0])
        self.part: RowSums | None = None

    def _shards(self, guided: bool) -> list[list[Any]]:
        # A lazy block may be made on any worker, and its selection must not follow it there.
        if self.part is None or not (guided and (self.resident or self.runner.shares_memory)):
            return self.shards
        return [whole + part for whole, part in zip(self.shards, self.part.shards, strict=True)]

    def restrict(self, columns: Any, vectors: list[Floats]) -> RowSums:
        if self.part is not None:
            self.part.close()
            self.part = None
        select = partial(shard.select, columns, vectors)
        kept = self.runner.keep([(select, parts) for parts in self.shards])
        self.part = RowSums(self.runner, [[one] for one in kept], self.groups)
        if not self.resident:
            size = 8.0 * self.height * (len(columns) + len(vectors))
            self.part.groups = self.runner.groups(kept, size)
        return self.part

    def close(self) -> None:
        if self.part is not None:
            self.part.close()
        self.runner.release(self.sent)
