from ._fetch import fetch as fetch
from ._study import download_study as download_study
