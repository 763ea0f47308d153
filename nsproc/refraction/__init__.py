"""First breaks, and the near-surface models that explain them."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__all__ = [
    "dipping_refractor",
    "first_arrival_times",
    "flat_thicknesses",
    "invert_layers",
    "invert_tomography",
    "pick_first_breaks",
    "plus_minus",
]
__dir__ = __all__.copy
