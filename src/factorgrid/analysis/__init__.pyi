from . import groups as groups
from . import inference as inference
from . import pricing as pricing
from . import risk as risk
from . import validation as validation
from ._scores import RSquared as RSquared
