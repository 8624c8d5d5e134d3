"""What the exhibits call a panel's sides, series and numbers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

_WORDS = re.compile(
    r"\b(?P<article>an? )?"
    r"(?P<word>(?:row|column)(?= loading| factor)|rows?|regions?|stocks?|returns?)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Sides:
    """What a panel's parts are called.

    Attributes
    ----------
    row, column : str
        The names of a grid's sides, such as "size". Both are empty for stocks in regions.
    values : bool
        Whether the numbers are something other than returns.
    stocks : bool
        Whether the series are known to be stocks, by their industries.
    single : bool
        Whether this is one market, so that a row is one series.
    """

    row: str = ""
    column: str = ""
    values: bool = False
    stocks: bool = False
    single: bool = False

    @classmethod
    def of(cls, *sources: Any) -> "Sides":
        """Read the names from the first panel, fit or table that has them."""
        for source in sources:
            fit_marks = getattr(getattr(source, "sample", None), "sides", {})
            marks = getattr(source, "attrs", fit_marks)
            if marks.get("row_side") or marks.get("column_side"):
                sides = marks.get("row_side", ""), marks.get("column_side", "")
                return cls(*sides, values=marks.get("quantity") == "values")
        for panel in (source for source in sources if hasattr(source, "data_vars")):
            values, single = panel.attrs.get("quantity") == "values", panel.sizes["column"] == 1
            return cls(values=values, stocks="industry" in panel.coords, single=single)
        return cls()

    def __bool__(self) -> bool:
        return bool(self.row or self.column)

    @property
    def has_regions(self) -> bool:
        """Whether the columns are markets, as they also are under the name "region"."""
        return not self or self.column.lower() == "region"

    @property
    def series(self) -> tuple[str, str]:
        """What one of the series is called, and several."""
        return ("stock", "stocks") if self.stocks else ("series", "series")

    @property
    def headings(self) -> tuple[str, str]:
        """The words above a list of the rows, and above one of the columns."""
        row, column = self.row or "row", self.column or ("column" if self else "region")
        return row[0].upper() + row[1:], column[0].upper() + column[1:]

    def short(self, labels: Iterable[object]) -> list[str]:
        """Shorten "size 1", "size 2"... to "1", "2"..., for an axis that already bears the name."""
        names = list(map(str, labels))
        for side in filter(None, (self.row, self.column)):
            if all(name.startswith(f"{side} ") for name in names):
                return [name.removeprefix(f"{side} ") for name in names]
        return names

    def say(self, text: str) -> str:
        """Turn our own text about stocks in regions into text about this panel.

        "Row loadings in each region" becomes "Size loadings in each value column". Add users'
        labels afterwards, so that they stay as they are.
        """
        return _WORDS.sub(self._replace, text) if self or self.single or self.values else text

    def _replace(self, match: re.Match[str]) -> str:
        word = match["word"].lower()
        qualifies = match.string.startswith((" loading", " factor"), match.end())
        if word.startswith("return"):
            new = word.replace("return", "value") if self.values else word
        elif word.startswith("stock") or (self.single and word[:3] == "row" and not qualifies):
            new = self.series[word.endswith("s")]
        elif qualifies and word[:3] != "reg":
            new = (self.row or "latent" * self.single if word == "row" else self.column) or word
        elif word.startswith("row"):
            new = word if self.row in ("", "row") else f"{self.row} {word}"
        elif self.has_regions:
            new = word
        else:
            word = word.replace("region", "column")
            new = word if self.column in ("", "column") else f"{self.column} {word}"
        if match["article"]:
            new = ("an " if new[0].lower() in "aeio" else "a ") + new
        return new[0].upper() + new[1:] if match[0][0].isupper() else new
