"""The cells of the Monte Carlo study. Free of numpy, as the workflow reads it when it starts."""

from dataclasses import dataclass

STRENGTHS = ((0.5, 0.5), (0.5, 0.0), (0.0, 0.0))
SIZES = ((10, 10), (20, 20), (20, 50), (50, 50))
LENGTHS = (0.5, 1, 2)  # T as a multiple of pq
SIGNAL_SIDES = (10, 20, 50)
SIGNAL_PERIODS = (50, 200, 1000, 5000)

QUICK_RUNS = 20
QUICK_SIDE = 20
QUICK_PERIODS = 800


@dataclass(frozen=True)
class Cell:
    """One setting of the paper's design: the strengths (δ1, δ2) and the sizes p, q and T.

    Attributes
    ----------
    row_strength, column_strength : float
        From 0 (strong) to 1 (weak).
    rows, columns, periods : int
    """

    row_strength: float
    column_strength: float
    rows: int
    columns: int
    periods: int

    @property
    def strength(self) -> tuple[float, float]:
        """(δ1, δ2)."""
        return self.row_strength, self.column_strength

    @property
    def name(self) -> str:
        """A name for files, such as ``d0.5-0_p20_q50_T500``."""
        return (
            f"d{self.row_strength:g}-{self.column_strength:g}"
            f"_p{self.rows}_q{self.columns}_T{self.periods}"
        )

    @property
    def key(self) -> tuple[int, ...]:
        """Whole numbers that identify the cell, for seeding."""
        return (*(round(1000 * d) for d in self.strength), self.rows, self.columns, self.periods)

    @property
    def megabytes(self) -> int:
        """A bound on a run's memory: copies of the panel and of its (pq × pq) autocovariance."""
        size = self.rows * self.columns
        return 400 + 8 * (12 * self.periods * size + 4 * size**2) // 10**6

    def minutes(self, runs: int) -> int:
        """Bound the time of `runs` fits, on a core that does 5e9 operations a second.

        Parameters
        ----------
        runs : int

        Returns
        -------
        int
        """
        size = self.rows * self.columns
        return 5 + round(runs * 2 * self.periods * size * (size + 1000) / 5e9 / 60)


def grid_cells() -> list[Cell]:
    """List the 36 cells of the paper's first three tables, in their order."""
    return [
        Cell(*strength, rows, columns, round(length * rows * columns))
        for strength in STRENGTHS
        for rows, columns in SIZES
        for length in LENGTHS
    ]


def signal_cells() -> list[Cell]:
    """List the 12 cells of the paper's fourth table, in its order."""
    return [
        Cell(0.0, 0.0, side, side, periods) for side in SIGNAL_SIDES for periods in SIGNAL_PERIODS
    ]


def study_cells(quick: bool = False) -> dict[str, Cell]:
    """Map names to all the distinct cells, or with `quick` to the small ones."""
    return {
        cell.name: cell
        for cell in grid_cells() + signal_cells()
        if not quick or (cell.columns <= QUICK_SIDE and cell.periods <= QUICK_PERIODS)
    }
