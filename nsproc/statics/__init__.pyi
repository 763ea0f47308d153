from .base import layers_above as layers_above
from .datum import datum_shifts as datum_shifts
from .layered import datum_statics as datum_statics
