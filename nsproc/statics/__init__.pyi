from .datum import datum_shifts as datum_shifts
from .layered import datum_statics as datum_statics
