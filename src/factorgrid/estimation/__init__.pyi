from ._estimate import Estimate as Estimate
from ._methods import METHODS as METHODS
from ._methods import estimate as estimate
from ._options import Options as Options
from ._subspace import subspace_distance as subspace_distance
