from ._results import Results as Results
from ._study import Study as Study
