from ._alphas import AlphaTest as AlphaTest
from ._auto import auto_fit as auto_fit
from ._fit import MatrixFactorFit as MatrixFactorFit
from ._fit import load as load
from ._model import MatrixFactorModel as MatrixFactorModel
from ._plot import Plots as Plots
from ._selection import Selection as Selection
from ._summary import Summary as Summary
