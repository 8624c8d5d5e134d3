"""A study's steps, `Study`, and what a Snakemake job needs: its log, hashes and provenance."""

import lazy_loader

# The exports are listed in __init__.pyi, and each loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
