"""Operations on the samples of a gather."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__all__: list[str] = []
