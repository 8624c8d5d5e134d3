"""A study's findings in words.

Every verdict is chosen by the numbers that follow it, so the text holds for any study, whichever
way its results fall. A finding whose table is missing or empty is left out.
"""

from factorgrid.report._exhibits.catalogue import declared, told
from factorgrid.report._exhibits.declaration import Verdict
from factorgrid.report._source import Source
from factorgrid.report._verdicts.checks import FAR, forecasts, robustness
from factorgrid.report._verdicts.estimates import (
    FIRM,
    coefficient_summary,
    convergence,
    groups,
    latent_factors,
    loading_summary,
)
from factorgrid.report._verdicts.finding import Finding
from factorgrid.report._verdicts.opening import opening
from factorgrid.report._verdicts.scores import SHORT, fair_comparison, fit, short_sample

# The names that this module had when it was released.
__all__ = [
    "FAR",
    "FIRM",
    "SHORT",
    "Finding",
    "coefficient_summary",
    "convergence",
    "fair_comparison",
    "findings",
    "fit",
    "forecasts",
    "groups",
    "latent_factors",
    "loading_summary",
    "robustness",
    "short_sample",
]


def findings_text(results: Source) -> str:
    """Give ``findings.txt``: the opening findings whole, a blank line, and the other verdicts."""
    lines = ["All data are simulated."] * results.simulated
    lines += [f"{finding.verdict} {finding.evidence}" for finding in opening(results)]
    lines += ["", *(finding.verdict for finding in _later(results))]
    return "".join(" ".join(line.split()) + "\n" for line in lines)


def findings(results: Source) -> list[Finding]:
    """Sum up a study, in the order of the page."""
    return [*opening(results), *_later(results)]


def _later(results: Source) -> list[Finding]:
    story = [part for _, parts in told(results) for part in parts if isinstance(part, Verdict)]
    checks = [verdict for verdict in declared(Verdict) if verdict.is_shown(results)]
    return [finding for verdict in (*story, *checks) if (finding := verdict.function(results))]
