"""Files, to and from plain values."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__all__ = ["PickWord", "open_traces", "read_traces", "undo_header_statics"]
__dir__ = __all__.copy
