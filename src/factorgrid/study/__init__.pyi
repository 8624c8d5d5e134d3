from ._settings import load_study as load_study
