"""The figures. Each function takes an optional ``ax`` and returns the matplotlib figure."""

import lazy_loader

# The exports are listed in __init__.pyi, and each loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
