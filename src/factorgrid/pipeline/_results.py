"""A study's result files, each read when an exhibit first asks for it."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from factorgrid.data.labelled._sample import SIDES
from factorgrid.errors import InputError
from factorgrid.pipeline._steps.storage import load, product
from factorgrid.report._presentation import Presentation
from factorgrid.report._source import STORED, Source
from factorgrid.support._csv import read_table
from factorgrid.support._files import PathLike, expanded

# Columns that may hold a user's label, besides those that every table keeps as text.
_LABELS = ("label", "variant", "model", "flags", "part", "pattern")


class Results(Source):
    """The files of one study, as the exhibits read them. `factorgrid.Study` offers more.

    Parameters
    ----------
    files : iterable of path
        The files that may be read. A workflow step passes its inputs, so that it cannot come to
        depend on a file that it has not declared.
    simulated : bool, optional
        Saves opening the panel to find out.
    presentation : mapping, optional
        The settings of the exhibits' look. By default, those that the provenance records.
    """

    def __init__(
        self,
        files: Iterable[PathLike],
        simulated: bool | None = None,
        presentation: Mapping[str, Any] | None = None,
    ) -> None:
        self._files = {Path(file).name: Path(file) for file in files}
        self._tables: dict[str, pd.DataFrame] = {}
        self._stored: dict[str, Any] = {}
        self._simulated, self._presentation = simulated, presentation

    @classmethod
    def in_folder(cls, folder: PathLike) -> "Results":
        """Open ``results/<study>``.

        Parameters
        ----------
        folder : str or Path

        Returns
        -------
        Results
        """
        folder = expanded(folder)
        if not (folder / "panel.nc").is_file():
            raise InputError(f"{folder} has no panel.nc. Give the folder results/<study> of a run.")
        return cls([*folder.glob("*.*"), *folder.glob("tables/*.*"), *folder.glob("figures/*")])

    def path(self, name: str) -> Path:
        """Return the file of this name.

        Parameters
        ----------
        name : str
            Such as ``"panel.nc"``.

        Returns
        -------
        Path
        """
        return self._files[name] if self.has_file(name) else super().path(name)

    def has_file(self, name: str) -> bool:
        """Tell whether the results hold a file of this name.

        Parameters
        ----------
        name : str
            Such as ``"panel.nc"``.

        Returns
        -------
        bool
        """
        return name in self._files

    def has(self, table: str) -> bool:
        """Tell whether a table exists and has rows.

        Parameters
        ----------
        table : str
            The name of a CSV file, without its suffix.

        Returns
        -------
        bool
        """
        return f"{table}.csv" in self._files and not self.table(table).empty

    def table(self, name: str, labels: Iterable[str] = ()) -> pd.DataFrame:
        """Read ``tables/<name>.csv``.

        Parameters
        ----------
        name : str
        labels : iterable of str
            Further columns to keep as text.

        Returns
        -------
        DataFrame
        """
        if labels:
            table = read_table(self._csv(name), (*_LABELS, *labels))
        else:
            if name not in self._tables:
                self._tables[name] = read_table(self._csv(name), _LABELS)
            table = self._tables[name].copy()
        # Like a fit's own tables, it carries the names of a grid's sides to the figures.
        if self.has_file(STORED["panel"]):
            table.attrs = {key: side for key, side in self.panel.attrs.items() if key in SIDES}
        return table

    @property
    def simulated(self) -> bool:
        """Whether the data are simulated."""
        return bool(self.panel.attrs["simulated"] if self._simulated is None else self._simulated)

    @property
    def presentation(self) -> Presentation:
        """How the figures and tables are to look."""
        if self._presentation is None and self.has_file(STORED["provenance"]):
            return Presentation.of(self.provenance["settings"])
        return Presentation(**self._presentation or {})

    def stored(self, name: str) -> Any:
        """Read the panel, a fit or the provenance, once. A fit comes in the data's units.

        Parameters
        ----------
        name : {"panel", "fit", "pure", "selected", "provenance"}

        Returns
        -------
        Dataset, MatrixFactorFit or dict
        """
        if name not in self._stored:
            found = self._load(name)
            is_fit = product(name).kind == "fit" and self.has_file(STORED["panel"])
            self._stored[name] = found._in_units_of(self.panel) if is_fit else found
        return self._stored[name]

    def names(self, suffix: str) -> list[str]:
        """List the stems of the files of one kind.

        Parameters
        ----------
        suffix : str
            Such as ``".csv"``.

        Returns
        -------
        list of str
        """
        return sorted(
            f.stem for f in self._files.values() if f.suffix == suffix and f.name[0] != "."
        )

    def _load(self, name: str) -> Any:
        return load(name, [self.path(STORED[name])])

    def _csv(self, name: str) -> Any:
        return self.path(f"{name}.csv")
