from ._study import download_study as download_study
