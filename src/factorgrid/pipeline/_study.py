"""A study in Python: computed on demand, or read from a finished run."""

import json
import tempfile
from collections.abc import Mapping
from copy import deepcopy
from functools import cached_property
from html import escape
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr
import yaml

from factorgrid.errors import InputError
from factorgrid.model._fit import MatrixFactorFit
from factorgrid.pipeline._computed import Computed
from factorgrid.pipeline._provenance import shareable
from factorgrid.pipeline._results import Results
from factorgrid.pipeline._snakemake import run_in_subprocess
from factorgrid.pipeline._steps.storage import product
from factorgrid.report._exhibits import declaration
from factorgrid.report._exhibits.catalogue import declared
from factorgrid.study._document import read_document
from factorgrid.study._settings import (
    load_study,
    merged,
    require_files,
    results_folder,
    settings_of,
    with_demo_in,
)
from factorgrid.support._files import PathLike, expanded, safe_name, write_text
from factorgrid.support._markets import BASELINE, with_variants

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Study:
    """A whole study: its panel, fits, tables, figures and findings.

    Given a study file, it computes what is asked for, once, by the steps of a run. It writes
    nothing but downloads until `run`. Given a run's folder, it only reads that folder. It never
    looks whether files have changed: make a new `Study`, or `run`.

    Parameters
    ----------
    path : str or Path
        A study file, or the folder ``results/<study>`` of a run.
    overrides : mapping, optional
        Settings that replace the file's, such as ``{"model": {"lags": 2}}``.

    Attributes
    ----------
    folder : Path or None
        The run's folder, or None for a study in memory.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import factorgrid as fg
    >>> folder, market = pathlib.Path(tempfile.mkdtemp()), fg.simulate_market(days=200, stocks=20)
    >>> market.prices.to_csv(folder / "prices.csv")
    >>> _ = (folder / "mine.yaml").write_text("{simulated: true, market: {prices: prices.csv}}")
    >>> study = fg.Study(folder / "mine.yaml", {"model": {"select": False, "ranks": 2}})
    >>> study.fit.ranks, study.table("row_loadings").shape
    ((2, 1), (20, 3))
    """

    def __init__(self, path: PathLike, overrides: Mapping[str, Any] | None = None) -> None:
        self._path = expanded(path).absolute()
        self.folder = self._path if self._path.is_dir() else None
        self._cache: dict[Any, Any] = {}
        if self.folder and overrides:
            self._require_study_file("change settings")
        if self.folder:
            self._results = Results.in_folder(self.folder)
        else:
            self._document = read_document(expanded(path))
            self._override(overrides or {})

    def _override(self, overrides: Mapping[str, Any]) -> None:
        # As JSON, which is how `run` passes them on: every key is text, and nothing is shared.
        self._overrides = json.loads(json.dumps(overrides, default=_plain))
        self._study = settings_of({self._path: self._document}, self._overrides)
        require_files(self._study)

    @cached_property
    def _results(self) -> Results:
        study = self._with_demo_files() if self._study["demo"] else self._study
        return Computed(study, self._cache)

    @property
    def settings(self) -> dict[str, Any]:
        """The settings with their defaults, as ``provenance.json`` records them."""
        own = self._results.provenance["settings"] if self.folder else shareable(self._study)
        return deepcopy(own)

    @property
    def panel(self) -> xr.Dataset:
        """The standardized returns and factors, as `load_panel` describes them."""
        return self._stored("panel").copy(deep=True)  # so that an edit reaches no later step

    @property
    def fit(self) -> MatrixFactorFit:
        """The study's model, in the data's units."""
        return self._stored("fit")

    @property
    def pure(self) -> MatrixFactorFit:
        """The same model without known factors, in the data's units."""
        return self._stored("pure")

    @property
    def selected(self) -> MatrixFactorFit:
        """The model that validation selects, in the data's units."""
        return self._stored("selected")

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return self._results.names(".csv")

    @property
    def figures(self) -> list[str]:
        """The names that `figure` takes."""
        drawn = self._results.names(".png")
        return sorted(each.name for each in declared(declaration.Figure) if each.name in drawn)

    def table(self, name: str) -> pd.DataFrame:
        """Return the table of ``tables/<name>.csv``.

        Parameters
        ----------
        name : str
            One of `tables`.

        Returns
        -------
        DataFrame
            It is empty if the analysis does not apply. The table "omissions" then says why.
        """
        return self._results.table(_chosen("table", name, self.tables))

    def figure(self, name: str, **options: Any) -> "Figure":
        """Draw the figure of ``figures/<name>.png``.

        Parameters
        ----------
        name : str
            One of `figures`.
        **options
            Further arguments of its function in `factorgrid.report.figures`, such as ``ax``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from factorgrid.report._drawing import prepare

        exhibits = {figure.name: figure for figure in declared(declaration.Figure)}
        return prepare(exhibits[_chosen("figure", name, self.figures)], self._results)(**options)

    def latex(self, name: str, **options: Any) -> str:
        """Typeset the table of ``tables/<name>.tex``.

        Parameters
        ----------
        name : str
        **options
            ``digits``, ``stars``, ``caption`` and ``label``, as for `MatrixFactorFit.to_latex`.

        Returns
        -------
        str
        """
        from factorgrid.report._typesetting import TABLES, typeset

        names = [each for each in self._results.names(".tex") if each in TABLES]
        return typeset(_chosen("LaTeX table", name, names), self._results, **options)

    @property
    def findings(self) -> list[str]:
        """The lines of ``findings.txt``, the main ones first. They need every step of the study."""
        return list(filter(None, self._findings))

    @cached_property
    def _findings(self) -> list[str]:
        if self.folder:
            return self._results.path("findings.txt").read_text("utf-8").splitlines()
        from factorgrid.report._findings import findings_text

        return findings_text(self._results).splitlines()

    def with_settings(self, overrides: Mapping[str, Any]) -> "Study":
        """Change some settings, and share every step that the change does not reach.

        Parameters
        ----------
        overrides : mapping

        Returns
        -------
        Study
        """
        self._require_study_file("change settings")
        changed = Study.__new__(Study)  # from the file as it was read, not as it may be now
        changed._path, changed._document, changed.folder = self._path, self._document, None
        changed._cache = self._cache
        changed._override(merged(self._overrides, overrides, removing=False))
        return changed

    def variant(self, name: str) -> "Study":
        """Return one of the study file's `variants` as a study of its own.

        Parameters
        ----------
        name : str

        Returns
        -------
        Study
            Its `run` writes beside this study's folder. A finished run has kept only each variant's
            `panel`, `fit` and `pure`; for the rest, start from the study file.
        """
        if (name := str(name)) == BASELINE:
            return self
        if self.folder:
            lines = self.table("variants").set_index("variant")
            line = lines.loc[_chosen("variant", name, list(lines.index))]
            if pd.isna(line["k"]):
                raise InputError(f"The variant {name!r} could not be fitted. {line['reason']}")
            panel = product("variant_panel").path.format(part=safe_name(name))
            return Study((self.folder / panel).parent)
        _chosen("variant", name, list(with_variants(self._study)))
        changes = merged(self._document.values, self._overrides)["variants"][name]
        own = {"variants": None, "study": f"{self._study['study']}-{safe_name(name)}"}
        return self.with_settings({**changes, **own})

    def run(self, *arguments: str) -> "Study":
        """Let Snakemake bring ``results/<study>``, under the working directory, up to date.

        Parameters
        ----------
        *arguments : str
            Targets and flags, as for ``factorgrid run``.

        Returns
        -------
        Study
            The one that reads that folder, or this one if a dry run has left no results.
        """
        self._require_study_file("run it")
        words = [str(self._path), *arguments]
        if self._overrides:  # as a file, which unlike --config can hold a null
            text = json.dumps(self._overrides, ensure_ascii=False)
            write_text(file := Path(".snakemake", f"{self._study['study']}.overrides.json"), text)
            words += ["--configfile", str(file)]
        status, messages = run_in_subprocess(words)
        if status:
            raise InputError(f"The run of {self._path.name} stopped.\n{messages}".strip())
        folder = Path(results_folder(load_study(self._path, overrides=self._overrides)))
        return Study(folder) if (folder / "panel.nc").is_file() else self

    def __repr__(self) -> str:
        return "\n".join([self._title, *(self._opening or [self._settings_text])])

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{escape(finding)}</li>" for finding in self._opening)
        body = f"<ul>{items}</ul>" if items else f"<pre>{escape(self._settings_text)}</pre>"
        return f"<p><b>{escape(self._title)}</b></p>{body}"

    @property
    def _title(self) -> str:
        return f"Study of {self._path.name}" + ", a finished run" * bool(self.folder)

    @property
    def _opening(self) -> list[str]:
        """The opening findings, if they are at hand."""
        at_hand = (
            self._results.has_file("findings.txt") if self.folder else "_findings" in vars(self)
        )
        return list(takewhile(bool, self._findings)) if at_hand else []

    @property
    def _settings_text(self) -> str:
        known = not self.folder or self._results.has_file("provenance.json")
        shown = _without_blanks(self.settings) if known else {}
        return yaml.safe_dump(shown, default_flow_style=None, sort_keys=False, allow_unicode=True)

    def _stored(self, name: str) -> Any:
        self._results.has("data_alarms")  # in memory, this warns of faults in the data
        return self._results.stored(name)

    def _require_study_file(self, purpose: str) -> None:
        if self.folder:
            raise InputError(f"{self.folder} is a run's folder. To {purpose}, give its study file.")

    def _with_demo_files(self) -> dict[str, Any]:
        """Simulate the demo's files in a temporary folder, which lasts as long as the cache."""
        from factorgrid.simulation._demo import write_demo

        study, key = self._study, ("demo", self._study["seed"])
        if key not in self._cache:
            folder = tempfile.TemporaryDirectory()
            write_demo(Path(folder.name), study["seed"])
            self._cache[key] = folder
        return with_demo_in(self._cache[key].name, study)


def _plain(value: Any) -> Any:
    """Give JSON a form of any mapping, and of NumPy's numbers, dates and paths."""
    if isinstance(value, Mapping):
        return dict(value)
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _without_blanks(settings: Any) -> Any:
    if not isinstance(settings, dict):
        return settings
    kept = {key: _without_blanks(value) for key, value in settings.items()}
    return {key: value for key, value in kept.items() if value not in (None, [], {})}


def _chosen(kind: str, name: str, names: list[str]) -> str:
    if name not in names:
        raise InputError(f"The study has no {kind} {name!r}. Choose from {', '.join(names)}.")
    return name
