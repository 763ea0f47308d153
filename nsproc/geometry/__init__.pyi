from .axis import map_coordinates as map_coordinates
from .axis import require_2d as require_2d
from .surface import require_elevations as require_elevations
