"""The classes that declare the exhibits. Free of heavy imports, since the Snakefile reads it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from factorgrid.report._source import STORED, Source


def always(_: object) -> bool:
    """Set no condition."""
    return True


@dataclass(frozen=True)
class Exhibit:
    """Something that the report shows.

    Attributes
    ----------
    name : str
        Also the stem of its files.
    maker : str
        Its function, as "module:function" inside `factorgrid.report`.
    inputs : sequence of str
        What it reads: names from `STORED`, or of tables. The page leaves it out if the first is a
        table without rows. By default a figure or table reads the table of its own name.
    batch : str, optional
        The job that writes its files, with the others of that batch: starting Python and
        matplotlib costs more than a figure. None is for the page alone.
    applies : callable
        Whether a study, as `load_study` gives it, has this exhibit at all.
    shown : callable
        Whether the page shows it, given the results.
    """

    name: str
    maker: str
    inputs: Sequence[str] = ()
    batch: str | None = field(default=None, kw_only=True)
    applies: Callable[[Mapping[str, Any]], bool] = field(default=always, kw_only=True)
    shown: Callable[[Source], bool] = field(default=always, kw_only=True)

    def __post_init__(self) -> None:
        if not self.inputs and isinstance(self, Figure | Table):
            object.__setattr__(self, "inputs", [self.name])  # the class is frozen

    @property
    def module(self) -> str:
        """The full name of the maker's module."""
        return f"factorgrid.report.{self.maker.partition(':')[0]}"

    @property
    def function(self) -> Callable[..., Any]:
        """The maker itself."""
        return getattr(import_module(self.module), self.maker.partition(":")[2])

    @property
    def reads(self) -> Sequence[str]:
        """Every input."""
        return self.inputs

    def is_shown(self, source: Source) -> bool:
        """Tell whether the results hold its first input, and its condition is met."""
        if not self.inputs:
            return self.shown(source)
        first = self.inputs[0]
        available = source.has_file(STORED[first]) if first in STORED else source.has(first)
        return available and self.shown(source)


@dataclass(frozen=True, kw_only=True)
class Figure(Exhibit):
    """A figure. Its maker takes the inputs in order, and returns a matplotlib figure.

    Attributes
    ----------
    title, reading : str
        The caption. It must be true of every study, so it says how to read the drawing and never
        what the result is. `Layout.fill` puts in words such as {rows} and {column}.
    remarks : mapping
        Further sentences of the caption, each under the condition on which it is true. A condition
        may read the panel, and any input of the figure's batch.
    keywords : mapping
        Further inputs, by the maker's keyword for each.
    """

    title: str
    reading: str
    remarks: Mapping[Callable[[Source], bool], str] = field(default_factory=dict)
    keywords: Mapping[str, str] = field(default_factory=dict)

    @property
    def reads(self) -> Sequence[str]:
        """Every input."""
        return [*self.inputs, *self.keywords.values()]

    def is_shown(self, source: Source) -> bool:
        """Tell whether the figure was drawn, and the page shows it."""
        return source.has_file(f"{self.name}.png") and super().is_shown(source)


@dataclass(frozen=True)
class Table(Exhibit):
    """A table for the page and, with a batch, for LaTeX. Its maker arranges it from the results."""


@dataclass(frozen=True)
class Text(Exhibit):
    """Paragraphs or, with `note`, notes. Its maker gives one or several from the results."""

    note: bool = False


@dataclass(frozen=True)
class Verdict(Exhibit):
    """A finding. Its maker gives it from the results, or None."""


@dataclass(frozen=True)
class Section:
    """A topic of the appendix, with its exhibits in order. Its conditions are as in `Exhibit`."""

    title: str
    exhibits: Sequence[Exhibit]
    applies: Callable[[Mapping[str, Any]], bool] = always
    shown: Callable[[Source], bool] = always


@dataclass(frozen=True)
class Chapter:
    """A part of the story.

    Attributes
    ----------
    parts : sequence of Verdict or str
        Its findings, the first of which is its answer, and the names of its figures.
    details : sequence of str
        The titles of the appendix's sections that it links to.
    """

    title: str
    parts: Sequence[Verdict | str]
    details: Sequence[str]
    shown: Callable[[Source], bool] = always
