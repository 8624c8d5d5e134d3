from ._check import check as check
from ._main import main as main
