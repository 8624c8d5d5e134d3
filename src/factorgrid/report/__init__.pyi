from . import figures as figures
from ._latex import Latex as Latex
from ._latex import latex_table as latex_table
from ._style import STYLE as STYLE
