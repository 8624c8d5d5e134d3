"""What the page says about faults of the data, and about values that the study changed."""

import re
from collections import defaultdict
from functools import partial

import pandas as pd

from factorgrid.report._arrangement import Tabular
from factorgrid.report._exhibits.conditions import has_known_factors, has_several_columns
from factorgrid.report._source import Source
from factorgrid.report._verdicts.finding import Finding
from factorgrid.report._wording import counted, listed_within, number, percent
from factorgrid.support._lists import listed

_VERDICTS = {  # from the most serious
    "shifted dates": "The dates seem to be shifted{where}, so do not rely on the results below.",
    "suspect returns": "Some returns{where} look like data errors, and may distort the results.",
    "weekly dates": "The weeks{where} may have met the wrong factors.",
    "padding": "Some values{where} seem to be padding, not trades.",
    "thin days": "Some periods{where} have almost no data.",
    "trends": "The series seem to be levels, where the model needs changes.",
}
_OTHER_VERDICT = "The data{where} seem to have a fault."
_MOST_CHANGES = 200


def data_alarms(results: Source) -> Finding:
    """Name the most serious kind of fault, with the first sentence of its first alarm."""
    priority = {kind: position for position, kind in enumerate(_VERDICTS)}
    alarms = results.table("data_alarms")
    alarms = alarms.sort_values("kind", key=lambda kinds: kinds.map(priority), kind="stable")
    kind = alarms["kind"].iloc[0]
    regions = [region for region in alarms["region"][alarms["kind"] == kind].unique() if region]
    where = f" in {listed_within(regions, 8)}" if regions and has_several_columns(results) else ""
    first_sentence = re.split(r"(?<=\.) (?=[A-Z“])", _messages(alarms)[0])[0]
    fact = listed_within([first_sentence], 35)
    rest = "the remedy" if len(alarms) == 1 else f"all {len(alarms)} alarms"
    verdict = _VERDICTS.get(kind, _OTHER_VERDICT).format(where=where)
    return Finding(verdict, f"{fact} The appendix has {rest}.", "Data and quality")


def dominant_series(results: Source) -> Finding | None:
    """Name a series without which an R², or the mean alpha or beta, would differ much."""
    tickers, by_series = results.panel["ticker"], defaultdict(list)
    if results.has("influence"):
        line = results.table("influence").iloc[0]
        ticker = tickers.sel(row=line["row"], column=line["column"]).item()
        scores = {"known": "the known factors explain"} if has_known_factors(results) else {}
        scores["left_out"] = "all factors explain"
        for name, phrase in scores.items():
            without, full = line[f"{name}_without"], line[name]
            if abs(without - full) >= _threshold(0.02, tickers.size):
                by_series[ticker].append(f"{phrase} {percent(without)} (not {percent(full)})")
    means: list[tuple] = [("alphas", "annual_alpha", "the mean alpha a year", 0.01, percent)]
    if results.layout.is_market and has_known_factors(results):
        first = str(results.panel["factor"].values[0])
        means.append(("betas", first, f"the mean beta to {first}", 0.1, partial(number, digits=2)))
    for table, name, phrase, least, show in (mean for mean in means if results.has(mean[0])):
        for _, column in results.table(table).dropna(subset=name).groupby("column"):
            values = column[name]
            outlier = (values - values.mean()).abs().idxmax()
            without, full = values.drop(outlier).mean(), values.mean()
            if abs(without - full) >= _threshold(least, len(values)):
                effect = f"{phrase} is {show(without)} (not {show(full)})"
                by_series[column["ticker"][outlier]].append(effect)
    if not by_series:
        return None
    sentences = [f"Without {ticker}, {listed(effects)}." for ticker, effects in by_series.items()]
    return Finding(
        f"A single series sways the results. {' '.join(sentences[:2])}", "", "Data and quality"
    )


def _threshold(least: float, count: int) -> float:
    """Return the smallest change to report. It is larger if `count` series are few."""
    return min(max(least, 2 / count), 0.15)


def all_alarms(results: Source) -> list[str]:
    """Give every alarm, with its remedy."""
    return _messages(results.table("data_alarms"))


def _messages(alarms: pd.DataFrame) -> list[str]:
    """Format the messages for the page, with quotes around a setting and true minus signs."""
    quoted = alarms["message"].str.replace(r"`([^`]*)`", r"“\1”", regex=True)
    return quoted.str.replace(" of -", " of −").tolist()


def changes_note(results: Source) -> str:
    """Say how much cleaning and the rule for extreme returns changed."""
    changes = results.table("changed_returns")
    series = len(changes.drop_duplicates(["region", "ticker"]))
    return (
        f"The study made {counted(len(changes), 'change')} to the returns of "
        f"{counted(series, 'series', 'series')}. Every result uses the changed values."
    )


def changes(results: Source) -> Tabular:
    """List the returns that the study changed, the largest first."""
    table = results.table("changed_returns")
    shown = table.sort_values("original", key=abs, ascending=False).head(_MOST_CHANGES)
    frame = pd.DataFrame(
        {
            "Region": shown["region"],
            "Series": shown["ticker"],
            "Date": shown["date"],
            "Original (%)": 100 * shown["original"],
            "Used (%)": 100 * shown["used"],
            "Kind": shown.get("kind", "extreme"),
        }
    )
    note = "A return that was dropped has no value under Used, or 0 if the study fills its gaps."
    note += " A copied or stale series has one line, at its first such date."
    if len(shown) < len(table):
        note += f" These are the {len(shown)} largest; tables/changed_returns.csv lists them all."
    frame = frame if results.layout.has_regions else frame.drop(columns="Region")
    return Tabular(frame, "Returns that the study changed", note, digits=1)
