from ._results import Results as Results
from ._snakefile import SNAKEFILE as SNAKEFILE
from ._study import Study as Study
