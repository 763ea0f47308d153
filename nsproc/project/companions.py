"""The versions that go with another on its line, and the times that a model gives for picks."""

from nsproc import geometry, refraction
from nsproc.core.columns import Array, values_at
from nsproc.core.errors import NsprocError, UsageError
from nsproc.core.geometry import Geometry
from nsproc.core.names import refuse_other_form
from nsproc.core.picks import Picks
from nsproc.project.archive import Archive
from nsproc.project.results import Version


def find_on_line(
    archive: Archive,
    reference: str | None,
    kind: str,
    beside: Version,
    form: str | None = None,
    option: str = "--model",
) -> Version | None:
    """An option's version, which must be on the same line as `beside`; the line may be left out."""
    if reference is None:
        return None
    version = archive.find(reference if "/" in reference else f"{beside.line}/{reference}", kind)
    if version.line != beside.line:
        raise UsageError(f"{version.ref} and {beside.ref} are on different lines, whose stations do not correspond.")
    refuse_other_form(option, version.path, version.type, form)
    return version


def modelled_times(archive: Archive, model: Version, picks: Picks, line: Geometry | None) -> Array:
    """The model's first arrival for each pick; NaN where its trace has no stations."""
    if line is None:
        raise NsprocError(f'Line "{model.line}" has no geometry to compute times for. Import one first.')
    line = geometry.require_elevations(line)
    arrivals = picks.arrivals(line)
    times = refraction.first_arrival_times(archive.load(model), line, arrivals.source, arrivals.receiver, picks.wave)
    return values_at(times, arrivals.find(picks.times))
