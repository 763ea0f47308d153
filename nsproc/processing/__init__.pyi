from .filters import bandpass as bandpass
from .gain import agc as agc
from .shifts import shift as shift
