from .checks import check_picks as check_picks
from .checks import screen_arrivals as screen_arrivals
from .reciprocity import reciprocal_picks as reciprocal_picks
from .reciprocity import reciprocal_times as reciprocal_times
