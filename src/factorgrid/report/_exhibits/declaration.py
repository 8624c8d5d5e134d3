"""What is said once about each exhibit. Free of heavy imports, since the Snakefile reads it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from factorgrid.report._source import Source

# The inputs that are not tables, and their files. Any other name is ``tables/<name>.csv``.
STORED = {
    "panel": "panel.nc",
    "fit": "fit.nc",
    "pure": "fit_pure.nc",
    "selected": "fit_selected.nc",
    "provenance": "provenance.json",
}


def always(_: object) -> bool:
    """Set no condition."""
    return True


def has_universe(study: Mapping[str, Any]) -> bool:
    """Tell whether a study's rows have industries."""
    return bool(study["universe"])


def has_latent_factors(source: "Source") -> bool:
    """Tell whether the fit has loadings to show."""
    return min(source.fit.ranks) > 0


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
        table without rows.
    batch : str, optional
        The job that writes its files, with the others of that batch: starting Python and
        matplotlib costs more than a figure. None is for the page alone.
    applies : callable
        Whether a study, as `load_study` gives it, has this exhibit at all.
    shown : callable
        Whether the page shows it, given the results.
    folded : bool
        Whether the page puts it among its section's details, which open on a click.
    """

    name: str
    maker: str
    inputs: Sequence[str] = ()
    batch: str | None = field(default=None, kw_only=True)
    applies: Callable[[Mapping[str, Any]], bool] = field(default=always, kw_only=True)
    shown: Callable[["Source"], bool] = field(default=always, kw_only=True)
    folded: bool = field(default=False, kw_only=True)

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


@dataclass(frozen=True, kw_only=True)
class Figure(Exhibit):
    """A figure. Its maker takes the inputs in order, and returns a matplotlib figure.

    Attributes
    ----------
    title, reading : str
        The caption. It must be true of every study, so it says how to read the drawing and never
        what the result is.
    keywords : mapping
        Further inputs, by the maker's keyword for each.
    """

    title: str
    reading: str
    keywords: Mapping[str, str] = field(default_factory=dict)

    @property
    def reads(self) -> Sequence[str]:
        """Every input."""
        return [*self.inputs, *self.keywords.values()]


@dataclass(frozen=True)
class Table(Exhibit):
    """A table for the page and, with a batch, for LaTeX. Its maker arranges it from the results."""


@dataclass(frozen=True)
class Text(Exhibit):
    """Paragraphs or, with `note`, notes. Its maker gives one or several from the results."""

    note: bool = False


@dataclass(frozen=True)
class Verdict(Exhibit):
    """A finding at the top of the page. Its maker gives it, or None; a lower `place` is earlier."""

    place: int = 50


@dataclass(frozen=True)
class Section:
    """A part of the page, with its exhibits in order."""

    title: str
    exhibits: Sequence[Exhibit]
    applies: Callable[[Mapping[str, Any]], bool] = always
