"""A study's findings in words.

Every verdict is chosen by the numbers that follow it, so the text holds for any study, whichever
way its results fall. A finding whose table is missing or empty is left out.
"""

from factorgrid.report._exhibits.catalogue import declared
from factorgrid.report._exhibits.declaration import Verdict
from factorgrid.report._source import Source, is_shown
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
    """Give the lines of ``findings.txt``: the opening findings, a blank line, and the others."""
    lines = [" ".join(finding.verdict.split()) for finding in findings(results)]
    lines = ["All data are simulated."] * results.simulated + [*lines[:4], "", *lines[4:]]
    return "".join(f"{line}\n" for line in lines)


def findings(results: Source) -> list[Finding]:
    """Sum up a study."""
    verdicts = sorted(declared(Verdict), key=lambda verdict: verdict.place)
    ready = (verdict for verdict in verdicts if is_shown(verdict, results))
    return [finding for verdict in ready if (finding := verdict.function(results))]
