"""Surface waves: their modes in a layered earth, their dispersion in records, and inversion."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__all__ = [
    "InversionSettings",
    "SectionSettings",
    "generalized_s_transform",
    "group_arrival_velocity",
    "group_velocity",
    "invert_dispersion",
    "invert_section",
    "phase_shift",
    "phase_velocity",
    "s_transform_dispersion",
    "s_transform_slant_stack",
    "sensitivity",
    "two_station_velocity",
    "vertical_s_time",
    "vs30",
]
__dir__ = __all__.copy
