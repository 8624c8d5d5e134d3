from .analysis.groups._grouping import group_rows as group_rows
from .analysis.groups._rotation import varimax as varimax
from .data._build import build_panel as build_panel
from .data._make_panel import make_panel as make_panel
from .data._panel import load_panel as load_panel
from .data.readers._read import read_factors as read_factors
from .data.readers._read import read_prices as read_prices
from .data.readers._read import read_returns as read_returns
from .errors import ConvergenceWarning as ConvergenceWarning
from .errors import DataWarning as DataWarning
from .errors import InputError as InputError
from .estimation._subspace import subspace_distance as subspace_distance
from .model._fit import MatrixFactorFit as MatrixFactorFit
from .model._model import MatrixFactorModel as MatrixFactorModel
from .model._model import load as load
from .pipeline._study import Study as Study
from .simulation._design import simulate as simulate
from .study._settings import load_study as load_study

__version__: str
from .errors import SettingWarning as SettingWarning
from .model._auto import auto_fit as auto_fit
from .report._latex import latex_table as latex_table
from .report.figures._saving import save_figure as save_figure
from .simulation._market import simulate_market as simulate_market
