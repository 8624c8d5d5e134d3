from ._results import Results as Results
