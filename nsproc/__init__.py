"""Near-surface processing of land seismic lines. `Project` is the way in."""

import lazy_loader

# Names load on first use, so that a command pays only for the libraries it needs. `__init__.pyi` lists them.
# Those in `__all__` are public; the others are for nsproc's own packages.
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__all__ = [
    "NsprocError",
    "NsprocWarning",
    "Project",
    "core",
    "flows",
    "formats",
    "geometry",
    "inspect_file",
    "project",
    "refraction",
    "statics",
    "surface_waves",
    "synthetic",
]
__dir__ = __all__.copy
