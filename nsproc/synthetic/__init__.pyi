from .line import SyntheticLine as SyntheticLine
from .line import refraction_line as refraction_line
