"""Where exhibits get their inputs: a study's files, or a fit that computes them on demand."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from factorgrid.data._layout import Layout
from factorgrid.errors import InputError
from factorgrid.report._presentation import Presentation

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from factorgrid.analysis._fitted import Fitted

# The inputs that are not tables, and their files. Any other name is ``tables/<name>.csv``.
STORED = {
    "panel": "panel.nc",
    "fit": "fit.nc",
    "pure": "fit_pure.nc",
    "selected": "fit_selected.nc",
    "provenance": "provenance.json",
}


class Source(ABC):
    """The panel, fits and tables of one study."""

    @abstractmethod
    def stored(self, name: str) -> Any:
        """Return one of the inputs that are not tables."""

    @abstractmethod
    def table(self, name: str, labels: Iterable[str] = ()) -> "pd.DataFrame":
        """Return a table, with the columns `labels` as text."""

    @abstractmethod
    def has(self, table: str) -> bool:
        """Tell whether a table exists and has rows."""

    @property
    @abstractmethod
    def simulated(self) -> bool:
        """Whether the data are simulated."""

    @property
    def presentation(self) -> Presentation:
        """How the figures and tables are to look."""
        return Presentation()

    def path(self, name: str) -> Path:
        """Return the file of this name."""
        raise InputError(f"The results lack {name}. Run the study to its end first.")

    def has_file(self, name: str) -> bool:
        """Tell whether the results hold a file of this name."""
        return False

    def input(self, name: str) -> Any:
        """Return what an exhibit declares under this name.

        Parameters
        ----------
        name : str
            A name that `stored` takes, or a table's.

        Returns
        -------
        Dataset, MatrixFactorFit, dict or DataFrame
        """
        return self.stored(name) if name in STORED else self.table(name)

    @property
    def panel(self) -> "xr.Dataset":
        """The standardized returns and factors."""
        return self.stored("panel")

    @property
    def layout(self) -> Layout:
        """The panel's layout, which has the words for its parts."""
        return Layout.of(self.panel)

    @property
    def period(self) -> str:
        """What one of the panel's periods is called: "day", "month" and so on."""
        from factorgrid.report._wording import period_name  # needs pandas, unlike the Snakefile

        return period_name(self.panel["time"].values)

    @property
    def fit(self) -> "Fitted":
        """The model with known factors."""
        return self.stored("fit")

    @property
    def pure(self) -> "Fitted":
        """The model without them."""
        return self.stored("pure")

    @property
    def selected(self) -> "Fitted":
        """The model that validation selects."""
        return self.stored("selected")

    @property
    def provenance(self) -> dict[str, Any]:
        """The inputs, settings and versions of the run."""
        return self.stored("provenance")
