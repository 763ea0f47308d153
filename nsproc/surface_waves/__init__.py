"""Surface waves: their modes in a layered earth, their dispersion in records, and inversion."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
