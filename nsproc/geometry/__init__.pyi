from .axis import map_coordinates as map_coordinates
from .axis import require_2d as require_2d
from .headers import from_headers as from_headers
from .headers import misplaced as misplaced
from .matching import match_picks as match_picks
from .pruning import without_traces as without_traces
from .surface import require_elevations as require_elevations
from .survey import with_tables as with_tables
