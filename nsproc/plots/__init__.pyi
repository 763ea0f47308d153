from .figures import save as save
from .records import gathers as gathers
from .sections import layered_model as layered_model
from .solutions import statics as statics
from .stations import geometry as geometry
from .travel_times import time_distance as time_distance
