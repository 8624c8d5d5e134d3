"""Matrix factor models with known and latent factors: ``Y_t = A X_t + R F_t C' + E_t``."""

import lazy_loader

from factorgrid import _moved

__version__ = "0.4.0"

_moved.install()

# The exports are listed in __init__.pyi, and each loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
