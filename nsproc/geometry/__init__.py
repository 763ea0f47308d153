"""Building a line's geometry from headers and tables, and matching data to it."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__all__ = ["Spread"]
__dir__ = __all__.copy
