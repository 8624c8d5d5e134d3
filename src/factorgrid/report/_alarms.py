"""What the page says about faults of the data, and about values that the study changed."""

import re
from itertools import count

import pandas as pd

from factorgrid.report._arrangement import Table
from factorgrid.report._exhibits.conditions import has_several_columns
from factorgrid.report._source import Source
from factorgrid.report._verdicts.finding import Finding
from factorgrid.report._wording import counted, few

_VERDICTS = {
    "shifted dates": "The dates seem to be shifted{where}, so do not rely on the results below.",
    "weekly dates": "The weeks{where} may have met the wrong factors.",
    "padding": "Some values{where} seem to be padding, not trades.",
    "thin days": "Some periods{where} have almost no data.",
    "trends": "The series seem to be levels, where the model needs changes.",
}
_OTHER_VERDICT = "The data{where} seem to have a fault."
_MOST_CHANGES = 200


def data_alarms(results: Source) -> Finding:
    """Name the gravest kind of fault, with the first sentence of its first alarm."""
    alarms, gravity = results.table("data_alarms"), dict(zip(_VERDICTS, count(), strict=False))
    alarms = alarms.sort_values("kind", key=lambda kinds: kinds.map(gravity), kind="stable")
    kind = alarms["kind"].iloc[0]
    regions = [region for region in alarms["region"][alarms["kind"] == kind].unique() if region]
    where = f" in {few(regions, 8)}" if regions and has_several_columns(results) else ""
    fact = few([re.split(r"(?<=\.) (?=[A-Z])", _sentences(alarms)[0])[0]], 35)
    rest = "the remedy" if len(alarms) == 1 else f"all {len(alarms)} alarms"
    verdict = _VERDICTS.get(kind, _OTHER_VERDICT).format(where=where)
    return Finding(verdict, f"{fact} The appendix has {rest}.", "Data and quality")


def all_alarms(results: Source) -> list[str]:
    """Give every alarm, with its remedy."""
    return _sentences(results.table("data_alarms"))


def _sentences(alarms: pd.DataFrame) -> list[str]:
    """Set the messages for the page, with quotes around a setting and true minus signs."""
    quoted = alarms["message"].str.replace(r"`([^`]*)`", r"“\1”", regex=True)
    return quoted.str.replace(" of -0.", " of −0.").tolist()


def changes_note(results: Source) -> str:
    """Say how much the rule for extreme returns changed."""
    changes = results.table("changed_returns")
    series = len(changes.drop_duplicates(["region", "ticker"]))
    return (
        f"The study's rule for extreme returns changed {counted(len(changes), 'return')} of "
        f"{counted(series, 'series', 'series')}. Every result uses the changed values."
    )


def changes(results: Source) -> Table:
    """List the returns that the rule changed, the largest first."""
    table = results.table("changed_returns")
    shown = table.sort_values("original", key=abs, ascending=False).head(_MOST_CHANGES)
    frame = pd.DataFrame(
        {
            "Region": shown["region"],
            "Series": shown["ticker"],
            "Date": shown["date"],
            "Original (%)": 100 * shown["original"],
            "Used (%)": 100 * shown["used"],
        }
    )
    note = "A return that was dropped has no value under Used, or 0 if the study fills its gaps."
    if len(shown) < len(table):
        note += f" These are the {len(shown)} largest; tables/changed_returns.csv lists them all."
    frame = frame if frame["Region"].ne("").any() else frame.drop(columns="Region")
    return Table(frame, "Returns changed by the rule for extreme returns", note, digits=1)
