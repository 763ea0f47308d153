from .layered.forward import first_arrival_times as first_arrival_times
from .layered.inversion import invert_layers as invert_layers
from .picking import pick_first_breaks as pick_first_breaks
