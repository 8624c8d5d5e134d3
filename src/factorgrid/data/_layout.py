"""How a panel is laid out, and the words for its rows, columns, series and numbers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

UNCLASSIFIED = "Unclassified"  # the industry of a stock that has none


@dataclass(frozen=True)
class Layout:
    """One of the three layouts: stocks in regions, one market, or a grid with named sides.

    Attributes
    ----------
    kind : {"regions", "market", "grid"}
        In a market a row is one series. In regions it is a slot that each region fills.
    row_name, column_name : str
        The names of a grid's sides, such as "size".
    holds_returns : bool
        False for other numbers, such as macroeconomic indicators.
    holds_stocks : bool
        Whether the series are known to be stocks, by their industries.
    """

    kind: Literal["regions", "market", "grid"] = "regions"
    row_name: str = ""
    column_name: str = ""
    holds_returns: bool = True
    holds_stocks: bool = False

    @classmethod
    def marked(cls, marks: Mapping[str, Any], columns: int = 0, stocks: bool = False) -> "Layout":
        """Read the attributes under which panels, fits and tables store their layout."""
        names = marks.get("row_side", ""), marks.get("column_side", "")
        returns = marks.get("quantity") != "values"
        if any(names):
            return cls("grid", names[0], names[1], returns)
        return cls("market" if columns == 1 else "regions", "", "", returns, stocks)

    @classmethod
    def of(cls, *sources: Any) -> "Layout":
        """Find the layout of the first panel, fit or table that tells it. A table tells a grid."""
        for source in sources:
            if hasattr(source, "data_vars"):
                return cls.marked(source.attrs, source.sizes["column"], "industry" in source.coords)
            if hasattr(getattr(source, "sample", None), "layout"):
                return source.sample.layout
            if (layout := cls.marked(getattr(source, "attrs", {}))).is_grid:
                return layout
        return cls()

    @property
    def is_grid(self) -> bool:
        """Whether the sides have names of their own."""
        return self.kind == "grid"

    @property
    def is_market(self) -> bool:
        """Whether there is one column, so that a row is one series."""
        return self.kind == "market"

    @property
    def has_regions(self) -> bool:
        """Whether the columns are markets, as a grid's also are under the name "region"."""
        return not self.is_grid or self.column_name.lower() == "region"

    @property
    def value(self) -> str:
        """What one of the numbers is."""
        return "return" if self.holds_returns else "value"

    @property
    def series(self) -> tuple[str, str]:
        """What one of the series is, and several."""
        return ("stock", "stocks") if self.holds_stocks else ("series", "series")

    @property
    def row(self) -> str:
        """A row: "row", "size row" or, in a market, "stock"."""
        return self.series[0] if self.is_market else _qualified(self.row_name, "row")

    @property
    def rows(self) -> str:
        """Several rows."""
        return self.series[1] if self.is_market else f"{self.row}s"

    @property
    def column(self) -> str:
        """A column: "region" or "momentum column". Its plural takes an s."""
        return "region" if self.has_regions else _qualified(self.column_name, "column")

    @property
    def row_side(self) -> str:
        """The word before the rows' "factor" or "loadings": "row", "size" or "latent"."""
        return self.row_name or ("latent" if self.is_market else "row")

    @property
    def column_side(self) -> str:
        """The word before the columns' "factor" or "loadings"."""
        return self.column_name or "column"

    @property
    def headings(self) -> tuple[str, str]:
        """The words above a list of the rows, and above one of the columns."""
        column = self.column_side if self.is_grid else "region"
        return capitalized(self.row_name or "row"), capitalized(column)

    def short(self, labels: Iterable[object]) -> list[str]:
        """Shorten "size 1", "size 2"... to "1", "2"..., for an axis that already bears the name."""
        names = list(map(str, labels))
        for side in filter(None, (self.row_name, self.column_name)):
            if all(name.startswith(f"{side} ") for name in names):
                return [name.removeprefix(f"{side} ") for name in names]
        return names

    def fill(self, template: str) -> str:
        """Fill in a fixed text, such as "{A_row} in each {column}". It holds no user's label."""
        names = "value", "row", "rows", "column", "row_side", "column_side"
        words = {name: getattr(self, name) for name in names}
        words["a_row"] = f"{'an' if self.row[0].lower() in 'aeio' else 'a'} {self.row}"
        return template.format(**words, **{capitalized(k): capitalized(words[k]) for k in words})


def capitalized(text: str) -> str:
    """Begin with a capital, and unlike `str.capitalize` leave the other letters as they are."""
    return text[:1].upper() + text[1:]


def _qualified(name: str, noun: str) -> str:
    return noun if name in ("", noun) else f"{name} {noun}"
