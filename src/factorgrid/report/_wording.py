"""Names and small phrases that the figures, tables and page share."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from factorgrid.data._layout import Layout, capitalized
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
    """Tell whether a table's model is the pure model itself, whose scores it then repeats."""
    return bool(((scores["total"] - scores["pure"]).abs() < 1e-9).all())


def distinct_forecasts(table: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """Drop the forecasts that repeat others, and name each remaining information set.

    A grid or a single market has no other markets to learn from, and so has one set.
    """
    one_region = table.loc[table["scope"] != "all", "region"].nunique() == 1
    from_all = table["information"] == "all_regions"
    if not one_region and not from_all.all():
        return table, INFORMATION
    table = table[from_all & (table["scope"] == "all") if one_region else from_all]
    return table, {"all_regions": "From the last period's factors"}


def is_the_studys_model(comparison: pd.DataFrame) -> pd.Series:
    """Mark the lines of a comparison that are the study's model, however it is estimated.

    With one column it is also a vector model, which shows in their equal sizes.
    """
    family, sizes = comparison["family"], comparison[["parameters", "daily_factors"]]
    same_size = sizes.isin(sizes[family == "study"].to_dict("list")).all(axis=1)
    return family.isin(["study", "estimator"]) | (
        family.isin(["per_stock", "vector_pca"]) & same_size
    )


def heading(key: object) -> str:
    """Turn a key such as ``factor_alignment`` into words."""
    return capitalized(str(key).replace("_", " "))


def period_name(times: Any) -> str:
    """Say whether `times` are days, months and so on apart; "period" if they are not dates."""
    timeline = Timeline.of(pd.Index(times))
    return PERIOD_NAMES.get(timeline.frequency or "", "period")


def span(times: Any) -> str:
    """Give the first and last of `times`, in English whatever the locale."""
    index = pd.Index(times)
    if not isinstance(index, pd.DatetimeIndex):
        return f"{index[0]} to {index[-1]}"
    with_day = period_name(index) not in ("month", "quarter", "year")
    return " to ".join(
        only_if(with_day, f"{end.day} ") + f"{_MONTHS[end.month - 1]} {end.year}"
        for end in (index[0], index[-1])
    )


def sample_note(times: Any, layout: Layout, currency: str = "", data: str = "The data") -> str:
    """State a sample's frequency, currency and dates, for the note of a table."""
    timeline = Timeline.of(pd.Index(times))
    what = f"{timeline.frequency or ''} {layout.value}s".strip()
    what += only_if(currency and layout.holds_returns, f" in {currency}")
    length = counted(len(times), period_name(times))
    dates = "" if timeline.dates is None else f", from {span(timeline.dates)}"
    return f"{data} are {what}{dates} ({length})."


def bracketed(t_value: float) -> str:
    """Write a t statistic as it stands beside its estimate."""
    return "" if pd.isna(t_value) else f"({number(t_value, 2)})"


def estimator_name(label: str) -> str:
    """Spell out the estimator that begins a label: "tipup (2, 1)" becomes "TIPUP (2, 1)"."""
    key = re.split(r"[ ,]", label)[0]
    return ESTIMATORS[key][0] + label[len(key) :] if key in ESTIMATORS else label


def estimator_sources(labels: Iterable[object]) -> str:
    """Cite the estimators that begin these labels, as a sentence to append to a note."""
    keys = {re.split(r"[ ,]", str(label))[0] for label in labels}
    cited = [f"{name}, {source}" for key, (name, source) in ESTIMATORS.items() if key in keys]
    return only_if(cited, f" {inflect(len(cited), 'Estimator', 'Estimators')}: {'; '.join(cited)}.")


def pair(k: Any, r: Any) -> str:
    """Write ranks as "(2, 1)". Blank ranks were estimated anew in each window."""
    return "Estimated" if pd.isna(k) else f"({int(k)}, {int(r)})"


def number(value: float, digits: int = 3) -> str:
    """Write a number with a true minus sign, and no sign on a zero."""
    return f"{value:z,.{digits}f}".replace("-", "−")


def percent(share: float) -> str:
    """Write a share as "27.2%", with a second decimal if it is under one percent."""
    return f"{number(100 * share, 2 if 0 < abs(share) < 0.01 else 1)}%"


def percent_range(shares: pd.Series) -> str:
    """Write "3.1% to 4.0%", or one share if the lowest and highest print alike."""
    low, high = percent(shares.min()), percent(shares.max())
    return low if low == high else f"{low} to {high}"


def explains(share: float) -> str:
    """Write "explains 27.2%". A negative R² is not a share, so it "explains none"."""
    return f"explains {percent(share)}" if share >= 0 else f"explains none (R² {percent(share)})"


def p_value(value: float) -> str:
    """Write a p value, which is never shown as zero."""
    return "" if pd.isna(value) else "< 0.001" if value < 0.001 else f"{value:.3f}"


def rival_name(label: str, layout: Layout) -> str:
    """Name a rival model or family, saying "series" for "stock" unless the data are stocks."""
    label = estimator_name(label)
    return label if layout.kind == "regions" else label.replace("stock", layout.series[0])


def only_if(condition: object, text: str) -> str:
    """Return an optional part of a sentence: `text` if `condition` holds, and else nothing."""
    return text if condition else ""


def inflect(count: int, singular: str, plural: str) -> str:
    """Choose the form of a noun or verb that agrees with `count`."""
    return singular if count == 1 else plural


def with_full_stop(title: str) -> str:
    """End a title with a full stop, unless it is a question."""
    return title if title.endswith("?") else f"{title}."


def counted(count: int, noun: str, plural: str = "") -> str:
    """Write "1 row" or "1,400 rows"."""
    return f"{count:,} {inflect(count, noun, plural or noun + 's')}"


def latent_count(count: int) -> str:
    """Write "no latent factor", "1 latent factor" or "3 latent factors"."""
    return counted(count, "latent factor") if count else "no latent factor"


def word_count(*texts: object) -> int:
    """Count the words in some texts."""
    return sum(len(str(text).split()) for text in texts)


def listed_within(items: Iterable[object], room: int, separator: str = ", ") -> str:
    """List as many items as fit in `room` words, and count the rest. The first is cut to fit."""
    names = list(map(str, items))
    shown = len(names)
    # "and" takes one word, and "and 5 more" takes three.
    while shown > 1 and word_count(*names[:shown]) + (3 if shown < len(names) else 1) > room:
        shown -= 1
    room_for_first = max(1, room - 3 if len(names) > 1 else room)
    if word_count(names[0]) > room_for_first:
        names[0] = " ".join(names[0].split()[:room_for_first]) + "…"
    whole_phrase = separator == ", " and shown == len(names)
    return listed(names) if whole_phrase else first_few(names, shown, separator)
