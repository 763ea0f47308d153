from .files import read_text as read_text
from .files import replacing as replacing
