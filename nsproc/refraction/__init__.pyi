from .layered.forward import first_arrival_times as first_arrival_times
from .layered.inversion import invert_layers as invert_layers
from .picking import pick_first_breaks as pick_first_breaks
from .snapping import snap_picks as snap_picks
from .velocity_ratio import combine_models as combine_models
from .quality import check_picks as check_picks
from .quality import reciprocal_times as reciprocal_times
from .quality import screen_arrivals as screen_arrivals
