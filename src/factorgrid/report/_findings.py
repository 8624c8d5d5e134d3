"""A study's findings in words.

Every verdict is chosen by the numbers that follow it, so the text holds for any study, whichever
way its results fall. A finding whose table is missing or empty is left out.
"""

from factorgrid.report._exhibits.catalogue import declared, story_of
from factorgrid.report._exhibits.declaration import Verdict
from factorgrid.report._source import Source
from factorgrid.report._verdicts.finding import Finding
from factorgrid.report._verdicts.opening import opening


def findings_text(results: Source) -> str:
    """Give ``findings.txt``: the opening findings whole, a blank line, and the other verdicts."""
    lines = ["All data are simulated."] if results.simulated else []
    lines += [f"{finding.verdict} {finding.evidence}" for finding in opening(results)]
    lines += ["", *(finding.verdict for finding in _after_opening(results))]
    return "".join(" ".join(line.split()) + "\n" for line in lines)


def findings(results: Source) -> list[Finding]:
    """Sum up a study, in the order of the page."""
    return [*opening(results), *_after_opening(results)]


def _after_opening(results: Source) -> list[Finding]:
    story = [part for _, parts in story_of(results) for part in parts if isinstance(part, Verdict)]
    checks = [verdict for verdict in declared(Verdict) if verdict.is_shown(results)]
    return [finding for verdict in (*story, *checks) if (finding := verdict.function(results))]
