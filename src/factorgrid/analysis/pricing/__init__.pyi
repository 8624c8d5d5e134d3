from ._alphas import AlphaTables as AlphaTables
from ._study import study_alphas as study_alphas
