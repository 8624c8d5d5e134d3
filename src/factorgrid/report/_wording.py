"""Names and small phrases that the figures, tables and page share."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from factorgrid.data._layout import Layout
from factorgrid.data._timeline import PERIOD_NAMES, Timeline
from factorgrid.support._lists import first_few, listed

LEVEL = 0.05  # of every test that is put into words
SAMPLES = {"in_sample": "In sample", "holdout": "Hold-out", "rolling": "Rolling"}
MODELS = {"known": "With known factors", "pure": "Pure model"}
SCORES = {
    "total": "Known and latent factors",
    "known": "Known factors alone",
    "latent": "Latent part alone",
    "pure": "Pure model",
}
LEFT_OUT = {"left_out": "Left out: known and latent", "pure_left_out": "Left out: pure model"}
FAMILIES = {
    "study": "This study",
    "known": "With known factors",
    "pure": "Pure matrix factor model",
    "per_stock": "Regressions by stock",
    "vector_pca": "Vector PCA",
    "estimator": "This model, other estimators",
}
INFORMATION = {
    "all_regions": "From all regions",
    "own_region": "From the own region",
    "skip_a_day": "Skipping a period",
}
# Each method's name in the literature, and its source in ``templates/references.bib``.
ESTIMATORS = {
    "autocov": ("Autocovariances", "Hui, Zhang and Huang (2024)"),
    "whitened": ("Whitened autocovariances", "factorgrid's own, after Han et al. (2024)"),
    "itopup": ("Iterated TOPUP", "Han et al. (2024)"),
    "tipup": ("TIPUP", "Chen, Yang and Zhang (2022)"),
    "itipup": ("Iterated TIPUP", "Han et al. (2024)"),
    "alpha_pca": ("α-PCA", "Chen and Fan (2023)"),
    "projected": ("Projected estimation", "Yu et al. (2022)"),
    "huber": ("Huber projection", "He et al. (2024)"),
    "likelihood": ("Quasi-likelihood", "factorgrid's own, after Doz, Giannone and Reichlin (2012)"),
}
BENCHMARKS = {"zero": "Against zero", "training_mean": "Against the training mean"}
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


def lacks_known_factors(scores: pd.DataFrame) -> bool:
    """Tell whether a table's model is the pure model itself, so that only one is worth showing."""
    return bool(((scores["total"] - scores["pure"]).abs() < 1e-9).all())


def distinct_forecasts(table: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """Keep the forecasts that are worth showing, and name each kind.

    A grid or a single market has no other markets to learn from, and so has one kind.
    """
    several = table.loc[table["scope"] != "all", "region"].nunique() != 1
    if several and (table["information"] != "all_regions").any():
        return table, INFORMATION
    table = table[(table["information"] == "all_regions") & (several | (table["scope"] == "all"))]
    return table, {"all_regions": "From the last period's factors"}


def is_the_studys_model(comparison: pd.DataFrame) -> pd.Series:
    """Mark the lines of a comparison that are the study's model, however it is estimated.

    With one column it is also a vector model, which shows in their equal sizes.
    """
    family, sizes = comparison["family"], comparison[["parameters", "daily_factors"]]
    alike = sizes.isin(sizes[family == "study"].to_dict("list")).all(axis=1)
    return family.isin(["study", "estimator"]) | (family.isin(["per_stock", "vector_pca"]) & alike)


def heading(key: object) -> str:
    """Turn a key such as ``factor_alignment`` into words."""
    words = str(key).replace("_", " ")
    return words[:1].upper() + words[1:]


def period_name(times: Any) -> str:
    """Say whether `times` are days, months and so on apart; "period" if they are not dates."""
    timeline = Timeline.of(pd.Index(times))
    return PERIOD_NAMES.get(timeline.frequency or "", "period")


def span(times: Any) -> str:
    """Give the first and last of `times`, in English whatever the locale."""
    index = pd.Index(times)
    if not isinstance(index, pd.DatetimeIndex):
        return f"{index[0]} to {index[-1]}"
    monthly = period_name(index) in ("month", "quarter", "year")
    ends = (index[0], index[-1])
    return " to ".join(
        f"{end.day} " * (not monthly) + f"{_MONTHS[end.month - 1]} {end.year}" for end in ends
    )


def sample_note(times: Any, layout: Layout, currency: str = "", data: str = "The data") -> str:
    """State a sample's frequency, currency and dates, for the note of a table."""
    timeline = Timeline.of(pd.Index(times))
    what = f"{timeline.frequency or ''} {layout.value}s".strip()
    what += f" in {currency}" * bool(currency and layout.holds_returns)
    length = counted(len(times), period_name(times))
    dates = "" if timeline.dates is None else f", from {span(timeline.dates)}"
    return f"{data} are {what}{dates} ({length})."


def bracketed(t_value: float) -> str:
    """Write a t statistic as it stands beside its estimate."""
    return "" if pd.isna(t_value) else f"({number(t_value, 2)})"


def estimator_name(label: str) -> str:
    """Put words for a key of `ESTIMATORS` with which a label begins, as in "itipup (2, 1)"."""
    key = re.split(r"[ ,]", label)[0]
    return ESTIMATORS[key][0] + label[len(key) :] if key in ESTIMATORS else label


def estimator_sources(labels: Iterable[object]) -> str:
    """Cite the estimators with whose keys some labels begin."""
    keys = {re.split(r"[ ,]", str(label))[0] for label in labels}
    cited = [f"{name}, {source}" for key, (name, source) in ESTIMATORS.items() if key in keys]
    return f" Estimator{'s' * (len(cited) > 1)}: {'; '.join(cited)}." * bool(cited)


def pair(k: Any, r: Any) -> str:
    """Write ranks as "(2, 1)". Blank ranks were estimated anew in each window."""
    return "Estimated" if pd.isna(k) else f"({int(k)}, {int(r)})"


def number(value: float, digits: int = 3) -> str:
    """Write a number with a true minus sign, and no sign on a zero."""
    return f"{value:z,.{digits}f}".replace("-", "−")


def percent(share: float) -> str:
    """Write a share as "27.2%", with a second decimal if it is under one percent."""
    return f"{number(100 * share, 2 if 0 < abs(share) < 0.01 else 1)}%"


def explains(share: float) -> str:
    """Say what an R² explains. One below zero is no share of anything."""
    return f"explains {percent(share)}" if share >= 0 else f"explains none (R² {percent(share)})"


def p_value(value: float) -> str:
    """Write a p value, which is never shown as zero."""
    return "" if pd.isna(value) else "< 0.001" if value < 0.001 else f"{value:.3f}"


def rival_name(label: str, layout: Layout) -> str:
    """Word a label of `FAMILIES` or of ``comparison.csv`` for series that need not be stocks."""
    label = estimator_name(label)
    return label if layout.kind == "regions" else label.replace("stock", layout.series[0])


def counted(count: int, noun: str, plural: str = "") -> str:
    """Write "1 row" or "1,400 rows"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def words(*texts: object) -> int:
    """Count the words in some texts."""
    return sum(len(str(text).split()) for text in texts)


def few(items: Iterable[object], room: int, separator: str = ", ") -> str:
    """List as many items as fit in `room` words, and count the rest. The first is cut to fit."""
    names = list(map(str, items))
    shown = len(names)
    while shown > 1 and words(*names[:shown]) + (3 if shown < len(names) else 1) > room:
        shown -= 1
    if len(first := names[0].split()) > (most := max(1, room - 3 * (len(names) > 1))):
        names[0] = " ".join(first[:most]) + "…"
    whole_phrase = separator == ", " and shown == len(names)
    return listed(names) if whole_phrase else first_few(names, shown, separator)
