from .files import read_text as read_text
from .files import replacing as replacing
from .traces import TraceFile as TraceFile
from .traces import open_traces as open_traces
from .traces import read_traces as read_traces
