"""The simulation results that Hui, Zhang and Huang (2024) publish, as printed.

Each block has a line for each (δ1, δ2, p, q) and a column for each T, in the order of
`_cells`.
"""

from factorgrid.simulation._cells import Cell, grid_cells, signal_cells

_COEFFICIENT_ERROR = (
    (0.101, 0.073, 0.050),
    (0.034, 0.024, 0.017),
    (0.013, 0.009, 0.007),
    (0.008, 0.006, 0.004),
    (0.111, 0.082, 0.058),
    (0.038, 0.027, 0.019),
    (0.016, 0.011, 0.007),
    (0.009, 0.007, 0.005),
    (0.155, 0.113, 0.083),
    (0.051, 0.038, 0.028),
    (0.022, 0.016, 0.011),
    (0.013, 0.009, 0.007),
)
_RANKS_RIGHT = (
    (0.0, 0.0, 0.005),
    (0.0, 0.0, 0.0),
    (0.0, 0.0, 0.0),
    (0.0, 0.0, 0.0),
    (0.0, 0.08, 0.0),
    (0.0, 0.0, 0.0),
    (0.0, 0.0, 0.0),
    (0.0, 0.0, 0.0),
    (0.0, 0.475, 0.15),
    (0.07, 0.765, 0.555),
    (1.0, 1.0, 1.0),
    (1.0, 1.0, 1.0),
)
# The paper prints the blocks below multiplied by 10.
_ROW_DISTANCE = (
    (4.10, 4.37, 4.19),
    (5.48, 5.59, 5.75),
    (5.68, 5.55, 4.16),
    (5.82, 5.67, 5.58),
    (5.87, 4.23, 4.96),
    (4.65, 2.43, 0.65),
    (1.14, 0.74, 0.58),
    (1.55, 0.32, 0.32),
    (1.56, 0.78, 0.69),
    (0.54, 0.48, 0.20),
    (0.19, 0.18, 0.08),
    (0.13, 0.09, 0.05),
)
_ROW_DISTANCE_SD = (
    (0.38, 0.99, 0.57),
    (0.18, 0.28, 0.07),
    (0.15, 0.07, 0.05),
    (0.04, 0.02, 0.06),
    (0.25, 0.59, 0.42),
    (0.91, 0.37, 0.12),
    (0.35, 0.15, 0.12),
    (0.24, 0.10, 0.05),
    (0.69, 0.19, 0.24),
    (0.10, 0.12, 0.03),
    (0.03, 0.04, 0.01),
    (0.02, 0.01, 0.01),
)
_COLUMN_DISTANCE = (
    (5.74, 4.73, 5.68),
    (5.62, 5.75, 4.62),
    (5.84, 5.76, 5.72),
    (5.59, 5.57, 5.77),
    (4.06, 4.08, 1.49),
    (4.39, 2.32, 0.76),
    (1.09, 0.63, 0.52),
    (0.88, 0.28, 0.35),
    (3.38, 0.94, 0.59),
    (0.69, 0.40, 0.29),
    (0.28, 0.20, 0.13),
    (0.13, 0.09, 0.05),
)
_COLUMN_DISTANCE_SD = (
    (0.55, 0.71, 0.16),
    (0.19, 0.11, 0.14),
    (0.05, 0.02, 0.03),
    (0.04, 0.04, 0.01),
    (0.46, 0.68, 0.83),
    (0.69, 0.41, 0.21),
    (0.24, 0.15, 0.09),
    (0.17, 0.05, 0.05),
    (1.22, 0.33, 0.16),
    (0.23, 0.10, 0.07),
    (0.04, 0.02, 0.01),
    (0.02, 0.01, 0.01),
)
_SIGNAL_ERROR = (
    (3.99, 3.12, 2.95, 3.02),
    (2.03, 1.44, 1.43, 1.21),
    (1.36, 0.83, 0.50, 0.55),
)
_SIGNAL_ERROR_SD = (
    (0.04, 0.00, 0.00, 0.00),
    (0.02, 0.00, 0.00, 0.00),
    (0.02, 0.00, 0.00, 0.00),
)


def _by_cell(
    cells: list[Cell], block: tuple[tuple[float, ...], ...], scale: float = 1
) -> dict[Cell, float]:
    values = [round(value / scale, 6) for line in block for value in line]
    return dict(zip(cells, values, strict=True))


MEANS = {
    "coefficient_error": _by_cell(grid_cells(), _COEFFICIENT_ERROR),
    "row_distance": _by_cell(grid_cells(), _ROW_DISTANCE, 10),
    "column_distance": _by_cell(grid_cells(), _COLUMN_DISTANCE, 10),
    "ranks_right": _by_cell(grid_cells(), _RANKS_RIGHT),
    "signal_error": _by_cell(signal_cells(), _SIGNAL_ERROR, 10),
}
STANDARD_DEVIATIONS = {
    "row_distance": _by_cell(grid_cells(), _ROW_DISTANCE_SD, 10),
    "column_distance": _by_cell(grid_cells(), _COLUMN_DISTANCE_SD, 10),
    "signal_error": _by_cell(signal_cells(), _SIGNAL_ERROR_SD, 10),
}
