"""Static corrections from near-surface models."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__all__ = ["datum_shifts", "datum_statics", "layers_above"]
__dir__ = __all__.copy
