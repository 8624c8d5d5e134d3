from ._cells import Cell as Cell
from ._demo import write_demo as write_demo
from ._design import Simulation as Simulation
from ._design import simulate as simulate
from ._monte_carlo import run_cell as run_cell
