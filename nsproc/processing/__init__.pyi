from .blows import subtract_opposite_blows as subtract_opposite_blows
from .filters import bandpass as bandpass
from .fk import fk_filter as fk_filter
from .gain import agc as agc
from .polarization import choose_window as choose_window
from .polarization import polarization_filter as polarization_filter
from .shifts import shift as shift
