from ._backtest import backtest as backtest
from ._risk_model import PortfolioRisk as PortfolioRisk
from ._risk_model import RiskModel as RiskModel
