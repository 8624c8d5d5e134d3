"""The settings that change how exhibits look, and none of their numbers."""

from collections.abc import Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from factorgrid.support._lists import listed
from factorgrid.support._markets import markets


@dataclass(frozen=True)
class Presentation:
    """The study file's `figures` and `tables`. The Snakefile reads it, so it imports little."""

    width: float = 6.5  # inches: the text width of a letter page with one-inch margins
    font: str | None = None
    greyscale: bool = False
    stars: bool = False
    currency: str = ""

    @classmethod
    def of(cls, study: Mapping[str, Any]) -> "Presentation":
        """Read a study's settings. Those of an earlier release lack these keys."""
        stars = study.get("tables", {}).get("stars", False)
        return cls(**study.get("figures", {}), stars=stars, currency=_currency(study))


# The presentation of the figure that is being drawn.
CURRENT = ContextVar("presentation", default=Presentation())  # noqa: B039 (it is frozen)


def _currency(study: Mapping[str, Any]) -> str:
    """Say what is known of the currency. A file of prices does not state its own."""
    all_markets = markets(study) if study.keys() & {"regions", "grid"} else {}
    dollars = [
        name for name, m in all_markets.items() if m.get("fx") or "french" in m.get("series", ())
    ]
    others = study.get("tables", {}).get("currency") or "the currency in which each is quoted"
    if not dollars or others == "US dollars":
        return others
    if dollars == list(all_markets):
        return "US dollars"
    return f"US dollars for {listed(dollars)}, and otherwise {others}"
