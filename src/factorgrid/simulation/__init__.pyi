from ._demo import write_demo as write_demo
from ._design import simulate as simulate
from ._monte_carlo import run_cell as run_cell
