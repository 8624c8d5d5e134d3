from ._cells import Cell as Cell
from ._demo import write_demo as write_demo
from ._design import Simulation as Simulation
from ._design import simulate as simulate
from ._market import Market as Market
from ._market import simulate_market as simulate_market
from ._monte_carlo import run_cell as run_cell
