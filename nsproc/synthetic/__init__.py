"""Lines with a known earth."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__all__ = ["reflection_line", "refraction_line"]
__dir__ = __all__.copy
