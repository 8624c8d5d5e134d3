"""`factorgrid check`: how a file or a study's files are read and what is wrong, without fitting."""

import shlex
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import xarray as xr

from factorgrid.analysis._inputs import prepared
from factorgrid.cli import _check_text as text
from factorgrid.data import _sources as sources
from factorgrid.data._alarms import data_alarms, suspect_alarms, warn_of
from factorgrid.data._alignment import align_markets
from factorgrid.data._extremes import screen_market
from factorgrid.data._frequency import PERIODS
from factorgrid.data._layout import capitalized
from factorgrid.data._padding import own_returns
from factorgrid.data._panel import assemble_panel, standardize_panel
from factorgrid.data._periods import by_period_end, within
from factorgrid.data._quality import quality_table
from factorgrid.data._returns import as_index, holds_values
from factorgrid.data._settings import Settings, as_settings
from factorgrid.data._stock_selection import select_stocks
from factorgrid.data._universe import read_universe
from factorgrid.data.readers import read_factors, read_prices, read_returns
from factorgrid.data.readers._series.factor_names import is_known_factor
from factorgrid.data.readers._table.finding import NoDatesError
from factorgrid.errors import DataWarning, InputError
from factorgrid.estimation._methods import check_sizes
from factorgrid.estimation._options import Options
from factorgrid.simulation._demo import write_demo
from factorgrid.study._settings import Study, load_study, require_files, with_demo_in
from factorgrid.support._files import PathLike
from factorgrid.support._markets import GRID, markets, title
from factorgrid.support._warnings import warn

_READERS: dict[str, Callable[..., pd.DataFrame]] = {
    "prices": read_prices,
    "factors": read_factors,
    "returns": read_returns,
    "universe": read_universe,
}
JUMPS_FOR_A_FILE, JUMPS_FOR_A_REGION = 40, 15


class _Report:
    """Lines of text, among which warnings and errors take their place as they occur."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.errors: list[str] = []
        self.warnings = 0

    @contextmanager
    def section(self, heading: str) -> Iterator[list[str]]:
        """Yield a section's lines. Bad input ends the section, not the check."""
        body: list[str] = []
        failure = []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            try:
                yield body
            except InputError as error:
                self.errors.append(heading)
                failure = f"ERROR: {error}".splitlines()
        doubts = dict.fromkeys(f"warning: {w.message}" for w in caught if w.category is DataWarning)
        self.warnings += len(doubts)
        self.lines += ["", heading, *text.indent([*body, *doubts, *failure])]

    def finish(self, verdict: str, step: str) -> str:
        """End the text with the `verdict` and the next `step`, or raise it if it holds an error."""
        if self.errors:
            verdict = f"Not ready to run: see {'; '.join(self.errors)}"
            step = "mend what is marked ERROR, then check again."
        elif self.warnings:
            doubts = "warning" if self.warnings == 1 else f"{self.warnings} warnings"
            verdict += f", but read the {doubts} above"
        lines = [*self.lines, "", f"{verdict}.", f"Next: {step}"]
        whole = "\n".join(map(text.printable, lines)).strip()
        if self.errors:
            count = "1 problem" if len(self.errors) == 1 else f"{len(self.errors)} problems"
            raise InputError(f"{count} to settle, marked ERROR below.\n\n{whole}")
        return whole


def check(path: PathLike, kind: str | None = None, **reader_options: Any) -> str:
    """Say how a data file, or every file of a study, is read and what deserves a look.

    Parameters
    ----------
    path : path
        A file or folder of data, or a study file (.yaml). A study's missing downloads are fetched.
    kind : {"prices", "returns", "factors", "universe"}, optional
        What a data file holds. By default, the first that it can be read as.
    **reader_options
        For a data file; see `factorgrid.read_prices`.

    Returns
    -------
    str
        The text that `factorgrid check` prints. It ends with the verdict and what to do next.

    Raises
    ------
    InputError
        If anything would stop a run. For a study, the message holds the whole report.
    """
    if Path(path).suffix.lower() not in (".yaml", ".yml"):
        return _check_file(Path(path), kind, reader_options)
    if kind or reader_options:
        raise InputError("Reader options go with a data file. For a study, write them in its file.")
    study = load_study(path)
    if not study["demo"]:
        return _check_study(study, path)
    with TemporaryDirectory() as folder:
        write_demo(folder, study["seed"])
        return _check_study(with_demo_in(folder, study), path)


def _check_file(path: Path, kind: str | None, options: dict[str, Any]) -> str:
    if kind is not None and kind not in _READERS:
        raise InputError(f"`kind` must be one of {', '.join(_READERS)}, not {kind!r}.")
    errors: dict[str, InputError] = {}
    for guess in [kind] if kind else _READERS:
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", DataWarning)
                frame = _READERS[guess](path, **options)
        except InputError as error:
            errors[guess] = error
            continue
        # RF and CMA are tickers too, so a few such names do not make a file of factors.
        known_share = frame.columns.map(is_known_factor).to_numpy().mean()
        if kind or guess != "factors" or known_share > 1 / 3:
            break
    else:
        raise InputError(_unreadable(errors))

    report = _Report()
    with report.section(f"{path}, read as {guess}") as lines:
        if guess == "universe":
            lines += text.universe(frame)
        else:
            lines += text.extent(frame) + text.reading(frame.attrs["reading"])
        if guess == "factors":
            lines += text.factors(frame)
        elif guess != "universe":
            prices = by_period_end(frame)
            prices = prices if guess == "prices" else as_index(prices, str(path))
            lines += text.problems(prices, quality_table({"": prices}), JUMPS_FOR_A_FILE)
            suspects = screen_market(GRID, own_returns(prices), {}).suspects
            for alarm in suspect_alarms(GRID, suspects):
                warn(capitalized(alarm), DataWarning)
        for warning in caught:
            warnings.warn(warning.message, stacklevel=2)
    step = f"give it as `{guess}` in a study file, which `factorgrid init` writes."
    return report.finish(f"The file can be read as {'a ' * (guess == 'universe')}{guess}", step)


def _unreadable(errors: dict[str, InputError]) -> str:
    """Give each reader's complaint once. A file with dates is no failed universe."""
    undated = isinstance(errors.get("prices"), NoDatesError)
    kinds: dict[str, list[str]] = {}
    for kind, error in errors.items():
        if kind != "universe" or undated or not kinds:
            kinds.setdefault(str(error), []).append(kind)
    if len(kinds) == 1:
        return next(iter(kinds))
    lines = [f"As {' or '.join(names)}: {message}" for message, names in kinds.items()]
    return "\n".join(["The file cannot be read. `--kind` says what it holds.", *lines])


def _check_study(study: Study, path: PathLike) -> str:
    report = _Report()
    ending = "Ready to run", f"factorgrid run {shlex.quote(str(path))}"
    report.lines.append(f"Study {study['study']}" + " (simulated data)" * study["simulated"])
    inputs = _read_study(as_settings(study), report)
    if report.errors:
        return report.finish(*ending)

    selection = days = None
    settings, tables = as_settings(study), (inputs.prices, inputs.factors, inputs.rates)
    with report.section("Panel") as lines:
        selection = select_stocks(inputs.prices, inputs.universe, settings)
        returns, factors, _, changes = align_markets(*tables, selection, settings)
        days = pd.DatetimeIndex(returns.index)
        warn_of(data_alarms(*tables, selection, returns, settings))
        panel = standardize_panel(assemble_panel(returns, factors, selection, settings))
        shape = " × ".join(f"{size:,}" for size in panel["returns"].shape)
        calendar = f", on the calendar {study['calendar']}" * (len(inputs.prices) > 1)
        span = f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"
        lines.append(f"{shape} (periods × rows × columns), {span}{calendar}")
        lines += text.changes(changes)
        _check_model(panel, study)
    prices = {name: within(p, study["start"], study["end"]) for name, p in inputs.prices.items()}
    quality = quality_table(prices, selection, None if study["frequency"] in PERIODS else days)
    for name, table in prices.items():
        with report.section(f"{title(name)}: data quality") as lines:
            stocks = quality[quality["region"] == name]
            if selection is not None:
                lines += text.selection(stocks, fills_gaps=study["model"]["missing"] == "raise")
            if days is not None and not holds_values(table):
                used = table[stocks["ticker"][stocks["status"] == "selected"].tolist()]
                lines += text.dates(used, inputs.factors.get(name, pd.DataFrame()))
            lines += text.problems(table, stocks, JUMPS_FOR_A_REGION)
    if study["variants"]:
        with report.section("Variants") as lines:
            lines.append("; ".join(study["variants"]))
            require_files(study)
    report.lines += ["", "A run writes a line for every series to tables/data_quality.csv."]
    return report.finish(*ending)


def _check_model(panel: xr.Dataset, study: Study) -> None:
    """Refuse ranks and lags that the panel cannot support."""
    sample, options = prepared(panel["returns"], panel["factors"], Options(**study["model"]))
    asked = [("model", options)]
    for ranks in study["evaluation"]["ranks"] or ():
        asked.append(("evaluation.ranks", replace(options, ranks=ranks)))
    for key, each in asked:
        try:
            check_sizes(sample.returns.shape, each)
        except InputError as error:
            raise InputError(f"`{key}`: {error}") from None


def _read_study(study: Settings, report: _Report) -> sources.Inputs:
    """Read each source in a section of its own, so that one fault does not hide the next."""
    regions, universe = markets(study), None
    prices, factors, rates = {}, {}, {}
    if study["universe"]:
        with report.section("Universe") as lines:
            sources.fetch_source(study["universe"], study)  # says how to get a missing file
            universe = sources.load_universe(study["universe"], list(regions))
            lines += text.universe(universe, ranks=study["stocks_per_industry"] != "all")
    for name, region in regions.items():
        if region["factors"]:
            with report.section(f"{title(name)}: factors") as lines:
                factors[name] = sources.load_factors(name, region["factors"], study, risk_free=True)
                lines += text.sources(factors[name])
                lines += text.factors(within(factors[name], study["start"], study["end"]))
                if unused := factors[name].attrs["unused"]:
                    lines.append(f"factors not used: {', '.join(unused)}")
        if region["fx"]:
            with report.section(f"{title(name)}: fx") as lines:
                rates[name] = sources.load_market_rates(region["fx"], study)
                lines += [*text.sources(rates[name]), f"quote: {rates[name].attrs['quote']}"]
    for name, region in regions.items():
        with report.section(f"{title(name)}: {region['kind']}") as lines:
            if "yahoo" in region["series"] and report.errors:
                lines.append(
                    "Not checked: Yahoo is slow, so it waits until the errors are settled."
                )
                continue
            prices[name] = sources.load_market_series(name, region, study)
            lines += text.sources(prices[name], within(prices[name], study["start"], study["end"]))
    return sources.Inputs(universe, prices, factors, rates)
