"""What the page opens with: the data, what explains them, the latent factors, and any faults."""

from collections import Counter

from factorgrid.analysis.groups._factor_portfolios import NamedFactors
from factorgrid.data._layout import Layout
from factorgrid.data._screening import CARRIED, recorded_suspects
from factorgrid.report._alarms import data_alarms, dominant_series
from factorgrid.report._exhibits.conditions import has_known_factors, has_several_columns
from factorgrid.report._selection_text import scored_models
from factorgrid.report._source import Source
from factorgrid.report._verdicts.estimates import convergence
from factorgrid.report._verdicts.finding import Finding
from factorgrid.report._verdicts.scores import own_scores, short_sample
from factorgrid.report._wording import (
    counted,
    inflect,
    listed_within,
    only_if,
    percent,
    span,
    word_count,
)
from factorgrid.support._lists import listed

# With the page's title and the mark of simulated data, the opening stays within 200 words.
MOST_WORDS = 180
_WORDS_FOR_NAMES = 45  # kept for the names of the latent factors
_STALE = 20  # unchanged prices in a row, about a month's
_ADJECTIVES = {"day": "daily ", "period": ""}


def opening(results: Source) -> list[Finding]:
    """Sum up a study. A fault that puts the rest in doubt comes first."""
    alarmed = results.has("data_alarms")
    doubts = [data_alarms(results) if alarmed else None, dominant_series(results)]
    warnings = [*doubts, short_sample(results), convergence(results)]
    found = list(filter(None, [*warnings, data(results), explained(results)]))
    names_position = len(found)
    if quality := data_quality(results, doubted=any(doubts)):
        found.append(quality)
    # Drop the evidence of findings, from the last, until the factors' names have room.
    for position in reversed(range(len(found))):
        if _words(found) > MOST_WORDS - _WORDS_FOR_NAMES:
            found[position] = found[position]._replace(evidence="")
    if names := latent_meanings(results, MOST_WORDS - _words(found)):
        found.insert(names_position, names)
    return found


def data(results: Source) -> Finding:
    """Say what the data are."""
    panel, layout = results.panel, results.layout
    times, columns = panel["time"].values, panel["column"].values
    observed = panel["returns"].notnull()
    count, unit = int(observed.any("time").sum()), results.period
    kind = _ADJECTIVES.get(unit, f"{unit}ly ") + only_if(
        panel.attrs.get("excess_returns"), "excess "
    )
    verdict = f"The data are {kind}{layout.value}s of {counted(count, *layout.series)}"
    if layout.is_grid:
        rows = counted(panel.sizes["row"], layout.row)
        verdict += f", in a grid of {rows} by {counted(len(columns), layout.column)}"
    elif len(columns) > 1:
        verdict += f" in {len(columns)} regions ({listed_within(columns, 12)})"
    evidence = f"They cover {counted(len(times), unit)}, {span(times)}"
    if (missing := 1 - int(observed.sum()) / (count * len(times))) >= 0.01:
        evidence += f"; on average {missing:.0%} of the {layout.series[1]} are absent"
    return Finding(f"{verdict}.", f"{evidence}.", "Data and quality")


def explained(results: Source) -> Finding | None:
    """Say how much the known factors explain, and how much more the latent ones."""
    if models := scored_models(results):
        best, alone = models["selected"], models.get("known")
        total, has_latent, sample = best.left_out, bool(best.k), "holdout"
        known, significant = (alone.left_out, alone.lower > 0) if alone else (0.0, total > 0)
    elif results.has("r_squared"):
        ranks, _, sample, score = own_scores(results)
        total, has_latent, known = (
            score.get("left_out", score["total"]),
            bool(ranks[0]),
            score["known"],
        )
        significant = total > known
    else:
        return None
    values = f"{results.layout.value}s"
    variance = f"of the variance of {values}"
    if not has_known_factors(results):
        found = f"explain {percent(total)}" if has_latent and total > 0 else "explain none"
        verdict = f"Latent factors {found} {variance}."
    else:
        names = results.panel["factor"].values
        verdict = (
            f"The known {inflect(len(names), 'factor', 'factors')} ({listed_within(names, 10)}) "
            f"{inflect(len(names), 'explains', 'explain')} {percent(known)} {variance}, and "
        )
        if not has_latent:
            verdict += "no latent factor adds to that."
        elif significant:
            verdict += f"latent factors raise that to {percent(total)}."
        else:
            verdict += f"latent factors add nothing clear ({percent(total)} with them)."
    unit = results.period
    where = "in sample" if sample == "in_sample" else f"on {unit}s that it never saw"
    evidence = (
        f"Latent factors are common moves found in the {values} themselves. The figures are for "
        f"{'the model that the data prefer' if models else 'the model'}, {where}, with each series "
        f"explained from the same {unit}'s others. They are not forecasts."
    )
    return Finding(verdict, evidence, "The selected model" if models else "R²")


def latent_meanings(results: Source, room: int) -> Finding | None:
    """Say what each latent factor is, from the strongest, in `room` words."""
    selected = bool(scored_models(results))
    fit = results.selected if selected else results.fit
    if not min(fit.ranks):
        return None
    named, count = NamedFactors(fit, results.panel), fit.ranks[0]
    kinds, layout = Counter(each.kind for each in named.rows.meanings), results.layout
    factors = counted(
        count, f"latent {layout.row_side} factor" if layout.is_grid else "latent factor"
    )
    industries = kinds["industry"] + kinds["part"]
    verdict = f"There {inflect(count, 'is', 'are')} {factors}"
    if industries > count / 2:
        share = "each stands" if industries == count else f"{industries} of them each stand"
        verdict += f", and {share if count > 1 else 'it stands'} for one industry"
        verdict += only_if(kinds["part"], " or part of one")
    notes = [_across_columns(named, layout)] if has_several_columns(results) else []
    if fit.options.row_groups is not None:
        notes.append("The model treats an industry's stocks alike.")
    lead = "From the strongest: " if count > 1 else "It loads on "
    names = named.rows.names
    while word_count(verdict, lead, names[0], *notes) + 3 > room and notes:
        notes.pop()
    shown = listed_within(names, room - word_count(verdict, lead, *notes), "; ")
    evidence = " ".join([f"{lead}{shown}.", *notes])
    return Finding(f"{verdict}.", evidence, "The selected model" if selected else "Latent factors")


def data_quality(results: Source, *, doubted: bool = False) -> Finding | None:
    """Say what cleaning removed and which series look wrong, or that the checks found nothing.

    `doubted` means that an earlier finding has raised an alarm, so the data are not called sound.
    """
    if not results.has("data_quality"):
        return None
    layout, table = results.layout, results.table("data_quality")
    used = table[table["status"] == "selected"]
    removed = recorded_suspects(results.panel).query("removed")
    errors = removed["series"][removed["kind"] != CARRIED].unique()
    cleaned = [results.panel["ticker"].sel(row=r, column=c).item() for r, c in errors]
    jumps = used[~used["ticker"].isin(cleaned)].dropna(subset="jump_rank").sort_values("jump_rank")
    doubts = []
    if len(jumps):
        worst = jumps.iloc[0]
        size = only_if(layout.holds_returns, f"{worst.jump_return:+.0%} ".replace("-", "−"))
        doubts.append(
            f"{counted(len(jumps), *layout.series)} made jumps worth checking (first "
            f"{worst.ticker}, {size}on {worst.jump_date})"
        )
    if layout.is_market:
        if stale := int((removed["kind"] == CARRIED).sum()):
            doubts.append(f"the stale prices of {counted(stale, *layout.series)} count as gaps")
    elif stale := int((used["longest_stale_run"] >= _STALE).sum()):
        doubts.append(f"{counted(stale, *layout.series)} stood still for {_STALE} periods or more")
    also = f"Also, {listed(doubts)}." if doubts else ""
    if cleaned:
        verdict = f"Cleaning removed errors from {counted(len(cleaned), *layout.series)}"
        return Finding(f"{verdict} ({listed_within(cleaned, 6)}).", also, "Data and quality")
    if doubted:
        return Finding(also, "", "Data and quality") if doubts else None
    evidence = f"However, {listed(doubts)}." if doubts else ""
    return Finding("The checks found no serious fault in the data.", evidence, "Data and quality")


def _across_columns(named: NamedFactors, layout: Layout) -> str:
    columns, each = named.columns.loadings, "Each" if len(named.rows.names) > 1 else "It"
    if columns.shape[0] == columns.shape[1]:
        return f"{each} moves separately in every {layout.column}."
    names = listed_within(named.columns.names, 20, "; ")
    if columns.shape[1] == 1:
        return f"{each} acts in {names}."
    return f"{each} moves separately in {columns.shape[1]} sets of {layout.column}s: {names}."


def _words(findings: list[Finding]) -> int:
    return sum(word_count(finding.verdict, finding.evidence) for finding in findings)
