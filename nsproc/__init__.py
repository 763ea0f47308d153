"""Near-surface processing of land seismic lines. `Project` is the way in."""

import lazy_loader

# Names load on first use, so that a command pays only for the libraries it needs. `__init__.pyi` lists them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
