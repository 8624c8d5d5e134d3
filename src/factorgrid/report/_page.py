"""What ``report.html`` says and shows, section by section."""

from collections.abc import Callable

from factorgrid.pipeline._results import Results
from factorgrid.report import _appendix as appendix
from factorgrid.report import _arrangement as tables
from factorgrid.report._arrangement import Table
from factorgrid.report._captions import CAPTIONS
from factorgrid.report._findings import coefficient_summary, findings, loading_summary
from factorgrid.report._html import Block, figure_block, note, paragraph, render, table_block
from factorgrid.report._wording import counted, heading, listed, pair, period_name, span
from factorgrid.support._files import PathLike, write_text


def write_report(results: Results, path: PathLike) -> None:
    """Write a finished study as one page that needs no other file and no network."""
    sections = {
        "Data and quality": _data(results),
        "Known factors": _known_factors(results),
        "Latent factors": _latent_factors(results),
        "Groups": _groups(results),
        "R²": _r_squared(results),
        "Forecasts": _forecasts(results),
        "Robustness": _robustness(results),
        "Provenance": _provenance(results),
    }
    page = render(
        {
            title: blocks or [note("The study has no results here.")]
            for title, blocks in sections.items()
        },
        study=results.panel.attrs["study"],
        simulated=results.simulated,
        scope=_scope(results),
        findings=findings(results),
    )
    write_text(path, page)


def _scope(results: Results) -> str:
    panel, fit = results.panel, results.fit
    times, regions = panel["time"].values, panel["column"].values
    return (
        f"{counted(len(times), period_name(times))}, {span(times)}. "
        f"{counted(panel.sizes['row'], 'row')} in {counted(len(regions), 'region')}: "
        f"{listed(regions)}. Known factors: {listed(panel['factor'].values)}. "
        f"Latent ranks {pair(*fit.ranks)}, method {fit.method}."
    )


def _data(results: Results) -> list[Block]:
    blocks = _figures(results, "data_structure")
    if "industry" not in results.panel.coords:
        reason = "The study has no universe file, so the exhibits by industry are left out."
        blocks.append(note(reason))
    blocks += _figures(results, "returns")
    blocks += _table(results, "selection", appendix.selection)
    if results.has("data_quality"):
        blocks += map(note, appendix.quality_notes(results))
        flagged = appendix.quality(results)
        blocks += [table_block(flagged)] * (not flagged.frame.empty)
    return blocks


def _known_factors(results: Results) -> list[Block]:
    blocks = [
        paragraph(coefficient_summary(results)),
        *_figures(results, "factors", "coefficients"),
    ]
    if results.has("standard_errors"):
        blocks += _figures(results, "coefficient_intervals")
        blocks += _table(results, "standard_errors", tables.standard_errors)
    else:
        blocks += _table(results, "coefficients", tables.coefficients)
    return blocks + _omitted(results, "standard_errors")


def _latent_factors(results: Results) -> list[Block]:
    summary = loading_summary(results)
    blocks = [paragraph(summary)] * bool(summary)
    blocks += _table(results, "latent_test", tables.latent_test) + _omitted(results, "latent_test")
    blocks += _figures(results, "eigenvalues")
    if not min(results.fit.ranks):
        return [*blocks, note("At ranks (0, 0) the fit has no latent factors or loadings.")]
    loadings = "column_bands" if results.has("column_bands") else "column_loadings"
    return [
        *blocks,
        *_figures(results, "latent_factors", loadings),
        *_table(results, "column_loadings", tables.column_loadings),
        *_omitted(results, "column_bands"),
    ]


def _groups(results: Results) -> list[Block]:
    if not min(results.fit.ranks):
        return [note("Without latent factors there are no loadings to group.")]
    blocks = _figures(results, "rotated_loadings")
    blocks += _table(results, "group_centres", tables.group_centres)
    if "industry" not in results.panel.coords:
        blocks.append(note("Without a universe file there is no table of industries by group."))
    return [
        *blocks,
        *_results(results, "group_counts", "silhouette", "group_stability"),
        *_table(results, "groups", appendix.members),
    ]


def _r_squared(results: Results) -> list[Block]:
    return [
        *_results(results, "r_squared"),
        *_table(results, "r_squared", tables.r_squared),
        *_results(results, "comparison"),
        *_table(results, "comparison", tables.comparison),
        *_results(results, "r_squared_gain", "r_squared_windows", "r_squared_splits"),
    ]


def _forecasts(results: Results) -> list[Block]:
    return [
        *_results(results, "forecasts"),
        *_table(results, "forecasts", tables.forecasts),
        *_table(results, "forecast_timing", tables.forecast_timing),
        *(_omitted(results, "forecast_timing") if results.has("forecasts") else []),
    ]


def _robustness(results: Results) -> list[Block]:
    return [
        *_results(results, "robustness", "robustness_loadings"),
        *_table(results, "robustness", tables.robustness),
    ]


def _provenance(results: Results) -> list[Block]:
    return [
        paragraph(appendix.versions(results)),
        table_block(appendix.inputs(results)),
        table_block(appendix.settings(results)),
    ]


def _figures(results: Results, *names: str) -> list[Block]:
    return [
        figure_block(results.path(f"{name}.png"), CAPTIONS[name].title, CAPTIONS[name].reading)
        for name in names
    ]


def _results(results: Results, *names: str) -> list[Block]:
    """Show the figure of each table that has rows, and say why any part of it is absent."""
    blocks = []
    for name in names:
        blocks += _figures(results, name) if results.has(name) else []
        blocks += _omitted(results, name)
    return blocks


def _table(results: Results, source: str, arrange: Callable[[Results], Table]) -> list[Block]:
    return [table_block(arrange(results))] if results.has(source) else []


def _omitted(results: Results, table: str) -> list[Block]:
    if not results.has("omissions"):
        return []
    omissions = results.table("omissions")
    notes = []
    for reason, parts in omissions[omissions["table"] == table].groupby("reason", sort=False):
        names = [part.replace("_", " ") for part in parts["part"] if part not in ("", "all")]
        title = CAPTIONS[table].title if table in CAPTIONS else heading(table)
        what = f"Left out ({'; '.join(names)})." if names else f"“{title}” is left out."
        notes.append(note(f"{what} {reason.replace('`', '')}"))
    return notes
