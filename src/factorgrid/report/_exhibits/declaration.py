"""What is said once about each exhibit. Free of heavy imports, since the Snakefile reads it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

from factorgrid.report._sides import Sides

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


def names_factors(study: Mapping[str, Any]) -> bool:
    """Tell whether a study has known factors."""
    return bool(study["factor_names"])


def has_known_factors(source: "Source") -> bool:
    """Tell whether the panel has known factors."""
    return source.panel.sizes.get("factor", 0) > 0


def has_industries(source: "Source") -> bool:
    """Tell whether the rows have industries."""
    return "industry" in source.panel.coords


def has_own_exposures(source: "Source") -> bool:
    """Tell whether each column has its own coefficients."""
    return source.fit.coefficients.index.nlevels > 1


def has_several_columns(source: "Source") -> bool:
    """Tell whether there are columns to compare."""
    return source.panel.sizes["column"] > 1


def is_grid(source: "Source") -> bool:
    """Tell whether the panel is a grid with named sides, and not stocks in regions."""
    return bool(Sides.of(source.panel))


def has_several_markets(source: "Source") -> bool:
    """Tell whether the columns are regions, and more than one."""
    return has_several_columns(source) and Sides.of(source.panel).has_regions


def has_closing_times(source: "Source") -> bool:
    """Tell whether markets that close at different hours could make returns look predictable."""
    from factorgrid.report._wording import period_name

    return has_several_markets(source) and period_name(source.panel["time"].values) == "day"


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
    folded : bool or callable
        Whether the page puts it among its section's details, which open on a click.
    """

    name: str
    maker: str
    inputs: Sequence[str] = ()
    batch: str | None = field(default=None, kw_only=True)
    applies: Callable[[Mapping[str, Any]], bool] = field(default=always, kw_only=True)
    shown: Callable[["Source"], bool] = field(default=always, kw_only=True)
    folded: bool | Callable[["Source"], bool] = field(default=False, kw_only=True)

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
        what the result is. Write it for stocks in regions: `Sides.say` rewords it for a grid.
    remarks : mapping
        Further sentences of the caption, each under the condition on which it is true. A condition
        may read the panel, and any input of the figure's batch.
    keywords : mapping
        Further inputs, by the maker's keyword for each.
    """

    title: str
    reading: str
    remarks: Mapping[Callable[["Source"], bool], str] = field(default_factory=dict)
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
    """A part of the page, with its exhibits in order. The conditions are those of an exhibit."""

    title: str
    exhibits: Sequence[Exhibit]
    applies: Callable[[Mapping[str, Any]], bool] = always
    shown: Callable[["Source"], bool] = always
