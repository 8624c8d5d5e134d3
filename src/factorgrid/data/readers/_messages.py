"""Pieces of error messages, and the record of how a file was read."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from factorgrid.errors import DataWarning, InputError
from factorgrid.support._lists import first_few
from factorgrid.support._warnings import warn


class NoRowsError(InputError):
    """A file is empty, or has only a header."""


def quote(text: object, limit: int = 60) -> str:
    """Quote a cell, cut to a length that suits a message."""
    text = str(text)
    return repr(text if len(text) <= limit else text[:limit] + "...")


def listing(items: Iterable[object], limit: int = 12) -> str:
    """Quote the first few items and count the rest."""
    return first_few([quote(item) for item in items], limit)


@dataclass
class Reading:
    """What the reader found and decided, gathered over all the files of one source.

    `doubts` holds, by a series' name, a warning that is due only if that series is asked for.
    """

    facts: dict[str, dict[str, None]] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)

    def record(self, **facts: str | None) -> None:
        """Keep each fact once; the files of a folder may add several under one key."""
        for key, value in facts.items():
            if value:
                self.facts.setdefault(key, {})[value] = None

    def note(self, text: str) -> None:
        """Record something that was skipped or assumed."""
        self.record(notes=text)

    def warn(self, text: str) -> None:
        """Record something that the user should see even without asking."""
        self.note(text)
        self.cautions.append(text)

    def issue_warnings(self) -> None:
        """Show the first few warnings; a folder may have one for each of its files."""
        texts = list(dict.fromkeys(self.cautions))
        if len(texts) > 5:
            texts[5:] = [f"There are {len(texts) - 5} more warnings like these."]
        for text in texts:
            warn(text, DataWarning)

    def summary(self) -> dict[str, str]:
        """Give the facts as plain strings, the notes last."""
        summary = {}
        for key in sorted(self.facts, key=lambda key: key == "notes"):
            values = list(self.facts[key])
            if len(values) > 20 and key != "unused":
                values[20:] = [f"({len(values) - 20} more)"]
            summary[key] = {"notes": " ", "unused": ", "}.get(key, "; ").join(values)
        return summary
