from .elastic.shots import ElasticSettings as ElasticSettings
from .elastic.shots import elastic_records as elastic_records
from .line import SyntheticLine as SyntheticLine
from .line import refraction_line as refraction_line
from .reflection.line import ReflectionLine as ReflectionLine
from .reflection.line import reflection_line as reflection_line
