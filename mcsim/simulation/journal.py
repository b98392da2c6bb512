"""The checkpoints inside a window: the MILP engine's answers, round by round.

All else that the coordinator does is quick and repeats exactly. So a resumed window starts from its beginning, and
takes the answers from here for as long as it asks the same questions.
"""

import time
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from mcsim.arrays import Floats
from mcsim.participants.engine import Tally
from mcsim.participants.milp.engine import Memory
from mcsim.participants.milp.recourse import Planes
from mcsim.store.checkpoints import Checkpoints

SAVE_EVERY = 1.0  # seconds; quicker rounds share a file


@dataclass(frozen=True, eq=False)
class Entry:
    """One round, by plant."""

    question: str
    bound: Floats
    memories: list[Memory]
    tally: Tally

    def tree(self) -> dict[str, Any]:
        cuts = [(k, planes) for k, memory in enumerate(self.memories) for planes in memory.feasibility_cuts]
        numbers = np.concatenate([np.empty(0), *(np.column_stack([p.level, p.slope]).ravel() for _, p in cuts)])
        return {
            "question": self.question,
            "bound": self.bound,
            "tally": asdict(self.tally),
            "on": np.array([memory.on for memory in self.memories]),
            "closed": np.array([memory.closed for memory in self.memories]),
            "cut_shapes": np.array([(k, *planes.slope.shape) for k, planes in cuts], np.int64),
            "cut_places": np.flatnonzero(numbers),
            "cut_numbers": numbers[numbers != 0],
        }

    @classmethod
    def of(cls, tree: dict[str, Any]) -> Self:
        memories = [Memory(on, bool(closed)) for on, closed in zip(tree["on"], tree["closed"], strict=True)]
        numbers, used = np.zeros(sum(rows * (1 + width) for _, rows, width in tree["cut_shapes"])), 0
        numbers[tree["cut_places"]] = tree["cut_numbers"]
        for k, rows, width in tree["cut_shapes"]:
            table, used = numbers[used : used + rows * (1 + width)].reshape(rows, -1), used + rows * (1 + width)
            memories[k].feasibility_cuts.append(Planes(table[:, 0].copy(), table[:, 1:].copy()))
        return cls(tree["question"], tree["bound"], memories, Tally(**tree["tally"]))


class Journal:
    """Its pages are the checkpoints whose names begin with `prefix`."""

    def __init__(self, checkpoints: Checkpoints, prefix: str) -> None:
        self._checkpoints, self._prefix = checkpoints, f"{prefix}rounds-"
        self._page, self._used, self._on_disk = 0, 0, False
        self._rounds = self._read()
        self._saved = time.monotonic()

    def replay(self, question: str) -> Entry | None:
        """The next round's answers, if they are known. Another question makes the rest of the journal void."""
        if self._rounds and self._used == len(self._rounds) and self._on_disk:
            self._page, self._used = self._page + 1, 0
            self._rounds = self._read()
        if self._used == len(self._rounds):
            return None
        if self._rounds[self._used]["question"] != question:
            later = [name for name in self._checkpoints.names(self._prefix) if name > self._name]
            self._checkpoints.remove(*reversed(later))
            del self._rounds[self._used :]
            self._on_disk = False
            return None
        self._used += 1
        return Entry.of(self._rounds[self._used - 1])

    def record(self, entry: Entry) -> None:
        self._rounds.append(entry.tree())
        self._used += 1
        if time.monotonic() - self._saved >= SAVE_EVERY:
            self._checkpoints.save(self._name, {str(number): tree for number, tree in enumerate(self._rounds)})
            self._on_disk, self._saved = True, time.monotonic()

    @property
    def _name(self) -> str:
        return f"{self._prefix}{self._page:06}"

    def _read(self) -> list[dict[str, Any]]:
        page = self._checkpoints.load(self._name) or {}
        self._on_disk = bool(page)
        return [page[str(number)] for number in range(len(page))]
