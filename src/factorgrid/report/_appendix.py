"""The page's tables about the data themselves: what was used, what was flagged, where from."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from factorgrid.data._layout import Layout
from factorgrid.data._quality import quality_warnings, unlisted_sessions
from factorgrid.report._arrangement import Tabular
from factorgrid.report._source import Source
from factorgrid.report._wording import heading, only_if
from factorgrid.support._lists import listed


def selection(results: Source) -> Tabular:
    """Count each region's selected and dropped series."""
    table = results.table("selection")
    counts = pd.crosstab(table["region"], table["status"]).reindex(
        index=table["region"].unique(), columns=["selected", "dropped"], fill_value=0
    )
    missing = table[table["status"] == "selected"].groupby("region")["missing_share"]
    if results.layout.is_market:
        used = results.table("data_quality").query("status == 'selected'")
        listed_for = used["sessions"] - unlisted_sessions(used)
        missing = (used["missing_while_listed"] / listed_for).groupby(used["region"])
    frame = counts.rename(columns=heading).assign(
        **{"Mean missing (%)": 100 * missing.mean(), "Most missing (%)": 100 * missing.max()}
    )
    note = (
        "selection.csv gives the reason for each series that was dropped. Missing is the share of "
        "its own market's sessions on which a selected series has no value"
        f"{only_if(results.layout.is_market, ', between its first and its last')}."
    )
    return Tabular(
        _without_blank_region(frame.rename_axis("Region").reset_index()),
        "The series used",
        note,
        digits=2,
    )


def quality_notes(results: Source) -> list[str]:
    """Sum up the problems among the selected series."""
    found = quality_warnings(results.table("data_quality"))
    return found or ["The quality check found no long gap, stale run or jump in the series used."]


def quality(results: Source) -> Tabular:
    """List the series that were dropped or flagged, the selected ones and worst jumps first."""
    table = results.table("data_quality")
    table = table[(table["flags"] != "") | (table["status"] == "dropped")]
    table = table[table["status"] != "outside universe"]
    table = table.sort_values(["status", "jump_rank"], ascending=[False, True], kind="stable")
    frame = {
        "Region": table["region"],
        "Series": table["ticker"],
        "Status": table["status"],
        "Missing (%)": 100 * table["missing_share"],
        "Filled": table["days_filled"].astype("Int64"),
        "To look at": [
            "; ".join(filter(None, parts))
            for parts in zip(table["reason"], table["flags"], strict=True)
        ],
    }
    note = "A flag describes the file, and is no proof of an error: a real crash is flagged too."
    if results.layout.is_market:  # its stocks list and delist, so a high share is no fault
        del frame["Missing (%)"]
    if results.panel["returns"].isnull().any() or results.layout.is_market:
        del frame["Filled"]
    else:
        note += " Filled counts the periods that took the last known price."
    return Tabular(
        _without_blank_region(pd.DataFrame(frame)),
        "Series that were flagged or dropped",
        note,
        digits=1,
    )


def members(results: Source) -> Tabular:
    """List each row's group and its stock in each region."""
    regions = [str(name) for name in results.panel["column"].values]
    table = results.table("groups", labels=regions)
    frame = table[["row", "group"]].set_axis([Layout.of(table).headings[0], "Group"], axis=1)
    note = ""
    if results.has("group_stability"):
        stability = results.table("group_stability").set_index("row")["stability"]
        frame["Stability (%)"] = 100 * table["row"].map(stability)
        note = "Stability is the share of bootstrap draws in which the row stays in its group."
    if "industry" in results.panel.coords and len(regions) > 1:
        tickers = results.panel["ticker"].transpose("row", "column").to_pandas()
        frame = pd.concat([frame, tickers.loc[table["row"]].reset_index(drop=True)], axis=1)
        note += " A row is a slot, and the tickers are the stocks that fill it."
    return Tabular(frame, "The members of the groups", note.strip(), digits=0)


def inputs(results: Source) -> Tabular:
    """List the input files with their origins, vintages and hashes."""
    lines = []
    for source in results.provenance["inputs"]:
        reading = source.get("reading", {})
        vintage = source.get("vintage") or reading.get("vintage")
        origin = [
            source["origin"],
            vintage and f"vintage {vintage}",
            source.get("retrieved") and f"retrieved {source['retrieved'][:10]}",
            *source.get("notes", ()),
        ]
        read_as = [reading.get(key) for key in ("vendor", "layout", "table", "column", "units")]
        described = ("; ".join(filter(None, origin)), ", ".join(filter(None, read_as)))
        lines.append(
            (source["region"], source["role"], source["name"], *described, source["sha256"][:12])
        )
    frame = pd.DataFrame(lines, columns=["Region", "Role", "File", "Origin", "Read as", "SHA-256"])
    note = (
        "The start of each file's hash identifies its content; provenance.json has it in full. A "
        "vintage is the release that the file names, since factor histories get revised."
    )
    return Tabular(_without_blank_region(frame), "Inputs", note)


def settings(results: Source) -> Tabular:
    """List the study's settings, with the defaults filled in."""
    frame = pd.DataFrame(_flatten(results.provenance["settings"]), columns=["Setting", "Value"])
    if not results.layout.holds_returns:
        frame = frame[~frame["Setting"].str.contains("return|stock|^risk")]
    return Tabular(
        frame, "Settings", "Defaults are included; a setting that is not set is left out."
    )


def versions(results: Source) -> str:
    """Name the software that made the results."""
    named = (f"{name} {version}" for name, version in results.provenance["versions"].items())
    return f"Computed with {listed(named)}."


def _without_blank_region(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the column of regions for a grid, which has none."""
    return frame if frame["Region"].astype(bool).any() else frame.drop(columns="Region")


def _flatten(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flatten(inner, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and any(isinstance(inner, dict) for inner in value):
        for position, inner in enumerate(value, start=1):
            yield from _flatten(inner, f"{key}[{position}]" if len(value) > 1 else key)
    elif value is not None:
        yield key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
