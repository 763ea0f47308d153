from .imaging.transforms import phase_shift as phase_shift
from .modes.velocities import Sensitivity as Sensitivity
from .modes.velocities import group_velocity as group_velocity
from .modes.velocities import phase_velocity as phase_velocity
from .modes.velocities import sensitivity as sensitivity
