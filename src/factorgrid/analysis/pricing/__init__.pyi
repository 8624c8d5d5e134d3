from ._alphas import AlphaTables as AlphaTables
from ._betas import beta_table as beta_table
from ._study import study_alphas as study_alphas
from ._study import study_premia as study_premia
