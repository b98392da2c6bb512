"""The list of what an import leaves out or changes."""

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple


class Effect(Enum):
    LOST_CAPACITY = "Warning: much capacity is missing"
    LEFT_OUT = "Left out"
    APPROXIMATED = "Approximated"
    RESTATED = "Changed without effect on the cost"


class Note(NamedTuple):
    effect: Effect
    subject: str  # a type of component, and the attributes in question
    reason: str


@dataclass
class Notes:
    names: dict[Note, list[str]] = field(default_factory=dict)  # of the components that each concerns

    def add(self, effect: Effect, subject: str, reason: str, *names: str) -> None:
        self.names.setdefault(Note(effect, subject, reason), []).extend(names)

    def text(self, most_names: int | None = None) -> str:
        """Markdown that also reads well on a terminal."""
        lines = []
        for effect in Effect:
            notes = [note for note in self.names if note.effect is effect]
            lines += [f"## {effect.value}", ""] * bool(notes)
            for note in notes:
                lines.append(f"- {note.subject}: {note.reason}.")
                if names := list(dict.fromkeys(self.names[note])):
                    shown = names[:most_names]
                    more = f" and {len(names) - len(shown)} more" * (len(shown) < len(names))
                    lines.append(f"  `{', '.join(map(repr, shown))}`{more}")
            lines += [""] * bool(notes)
        return "\n".join(lines)
