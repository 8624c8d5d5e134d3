"""Import paths of earlier releases, which keep working."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# "old module": "new module". A name that went elsewhere has a line of its own, as
# "old module:name": "new module", or "new module:new name" if it was renamed too.
MOVED = {
    "analysis.agreement": "analysis.groups._agreement",
    "analysis.carried_sums": "analysis._carried_sums",
    "analysis.comparison": "analysis.validation._comparison",
    "analysis.forecast": "analysis._forecast",
    "analysis.forecast_scores": "analysis.validation._forecast_scores",
    "analysis.latent_table": "analysis.inference._latent_table",
    "analysis.latent_test": "analysis.inference._sign_flip",
    "analysis.omissions": "analysis._omissions",
    "analysis.r_squared": "analysis.validation._r_squared",
    "analysis.r_squared:RSquared": "analysis._scores",
    "analysis.r_squared:score": "analysis._scores",
    "analysis.r_squared:training_periods": "analysis._training",
    "analysis.resampling": "analysis._resampling",
    "analysis.robustness": "analysis.validation._robustness",
    "analysis.rolling": "analysis.validation._rolling",
    "analysis.rolling_tables": "analysis.validation._rolling_tables",
    "analysis.rotation": "analysis.groups._rotation",
    "analysis.stability": "analysis.groups._stability",
    "analysis.standard_errors": "analysis.inference._standard_errors",
    "analysis.tables": "analysis._estimates",
    "check": "cli._check",
    "check_text": "cli._check_text",
    "data.alignment": "data._alignment",
    "data.build": "data._build",
    "data.calendars": "data._calendars",
    "data.downloads.cache": "data.downloads._cache",
    "data.downloads.contents": "data.downloads._contents",
    "data.downloads.fetch": "data.downloads._fetch",
    "data.downloads.services": "data.downloads._services",
    "data.downloads.study": "data.downloads._study",
    "data.downloads.transfer": "data.downloads._transfer",
    "data.downloads.yahoo": "data.downloads._yahoo",
    "data.downloads.yahoo_client": "data.downloads._yahoo_client",
    "data.fx": "data._fx",
    "data.jumps": "data._jumps",
    "data.panel": "data._panel",
    "data.periods": "data._periods",
    "data.quality": "data._quality",
    "data.readers.assembly": "data.readers._series.assembly",
    "data.readers.columns": "data.readers._table.columns",
    "data.readers.containers": "data.readers._bytes.containers",
    "data.readers.date_parts": "data.readers._table.date_parts",
    "data.readers.dates": "data.readers._cells.dates",
    "data.readers.decoding": "data.readers._bytes.decoding",
    "data.readers.delimited": "data.readers._cells.delimited",
    "data.readers.extraction": "data.readers._series.extraction",
    "data.readers.factor_names": "data.readers._series.factor_names",
    "data.readers.filters": "data.readers._table.filters",
    "data.readers.formats": "data.readers._cells.formats",
    "data.readers.grid": "data.readers._cells.grid",
    "data.readers.headers": "data.readers._table.headers",
    "data.readers.layouts": "data.readers._table.layouts",
    "data.readers.messages": "data.readers._messages",
    "data.readers.numbers": "data.readers._cells.numbers",
    "data.readers.options": "data.readers._options",
    "data.readers.parts": "data.readers._table.parts",
    "data.readers.read": "data.readers._read",
    "data.readers.tables": "data.readers._table.finding",
    "data.readers.tables:Start": "data.readers._table.finding:RawTable",
    "data.readers.tables:Table": "data.readers._table.finding:RawTable",
    "data.readers.units": "data.readers._series.units",
    "data.readers.vendors": "data.readers._vendors",
    "data.selection": "data._stock_selection",
    "data.sources": "data._sources",
    "data.standardization": "data._standardization",
    "data.universe": "data._universe",
    "estimation.arrays": "estimation._arrays",
    "estimation.arrays:magnitude": "support._numbers",
    "estimation.autocovariance": "estimation._autocovariance",
    "estimation.gaps": "estimation._fill_period",
    "estimation.methods": "estimation._methods",
    "estimation.missing": "estimation._fit_incomplete",
    "estimation.moments": "estimation._moments",
    "estimation.noise_edge": "estimation._noise_edge",
    "estimation.options": "estimation._options",
    "estimation.projection": "estimation._projection",
    "estimation.ranks": "estimation._ranks",
    "estimation.regression": "estimation._regression",
    "estimation.results": "estimation._estimate",
    "estimation.spectrum": "estimation._spectrum",
    "estimation.subspace": "estimation._subspace",
    "estimation.two_step": "estimation._two_step",
    "estimation.whitened": "estimation._whitened",
    "estimation.whitening": "estimation._noise_covariance",
    "files": "support._files",
    "fit": "model._fit",
    "fit:load": "model._model",
    "labels": "data.labelled._sample",
    "netcdf": "support._netcdf",
    "pipeline.arguments": "cli._arguments",
    "pipeline.digests": "pipeline._digests",
    "pipeline.frames": "pipeline._frames",
    "pipeline.job": "pipeline._job",
    "pipeline.launch": "cli._launch",
    "pipeline.location": "support._location",
    "pipeline.provenance": "pipeline._provenance",
    "report.appendix": "report._appendix",
    "report.captions": "report._captions",
    "report.exhibits": "report._drawing",
    "report.figures.axes": "report.figures._axes",
    "report.figures.checks": "report.figures._checks",
    "report.figures.coefficients": "report.figures._coefficients",
    "report.figures.groups": "report.figures._groups",
    "report.figures.inputs": "report.figures._inputs",
    "report.figures.inputs:by_row": "analysis._inputs",
    "report.figures.latent": "report.figures._latent",
    "report.figures.points": "report.figures._points",
    "report.figures.scores": "report.figures._scores",
    "report.figures.series": "report.figures._series",
    "report.figures.structure": "report.figures._structure",
    "report.figures.ticks": "report.figures._ticks",
    "report.findings": "report._findings",
    "report.findings:FAR": "report._verdicts.checks",
    "report.findings:FIRM": "report._verdicts.estimates",
    "report.findings:SHORT": "report._verdicts.scores",
    "report.findings:coefficient_summary": "report._verdicts.estimates",
    "report.findings:convergence": "report._verdicts.estimates",
    "report.findings:fair_comparison": "report._verdicts.scores",
    "report.findings:fit": "report._verdicts.scores",
    "report.findings:forecasts": "report._verdicts.checks",
    "report.findings:groups": "report._verdicts.estimates",
    "report.findings:latent_factors": "report._verdicts.estimates",
    "report.findings:loading_summary": "report._verdicts.estimates",
    "report.findings:robustness": "report._verdicts.checks",
    "report.findings:short_sample": "report._verdicts.scores",
    "report.html": "report._html",
    "report.latex": "report._latex",
    "report.page": "report._page",
    "report.results": "pipeline._results",
    "report.simulation": "report._simulation",
    "report.style": "report._style",
    "report.style:save_figure": "report.figures._saving",
    "report.tables": "report._arrangement",
    "report.tables:TABLES": "report._typesetting",
    "report.tables:Table": "report._arrangement:Tabular",
    "report.tables:save_latex": "report._typesetting",
    "report.text": "report._text",
    "report.wording": "report._wording",
    "resources": "support._memory",
    "resources:Item": "support._progress",
    "resources:progress": "support._progress",
    "simulation.cells": "simulation._cells",
    "simulation.demo": "simulation._demo",
    "simulation.design": "simulation._design",
    "simulation.monte_carlo": "simulation._monte_carlo",
    "simulation.noise": "simulation._noise",
    "simulation.published": "simulation._published",
    "simulation.scores": "simulation._scores",
    "simulation.summary": "simulation._summary",
    "storage": "model._storage",
    "study.document": "study._document",
    "study.schema": "study._schema",
    "study.settings": "study._settings",
    "summary": "model._summary",
    "tables": "support._csv",
    "unpacking": "data.labelled._unpacking",
}


def install() -> None:
    """Make the old paths importable."""
    # First in line: another finder would take a leftover folder for an empty package.
    sys.meta_path.insert(0, _Finder())


class _Finder:
    """Python's finder and loader for the old paths."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, inside = name.partition(".")
        moved = package == "factorgrid" and inside in MOVED
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python to make an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the new module in the old one's place, or gather the names of one that was split."""
        old = module.__name__.removeprefix("factorgrid.")
        new = import_module(f"factorgrid.{MOVED[old]}")
        apart = {key.partition(":")[2]: MOVED[key] for key in MOVED if key.startswith(f"{old}:")}
        if not apart:
            sys.modules[module.__name__] = new
            return
        vars(module).update({name: item for name, item in vars(new).items() if name[:2] != "__"})
        for name, place in apart.items():
            home, _, renamed = place.partition(":")
            setattr(module, name, getattr(import_module(f"factorgrid.{home}"), renamed or name))
