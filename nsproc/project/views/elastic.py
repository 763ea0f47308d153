"""Sections of a model's elastic properties and uncertainty, and the wells that go with them."""

from typing import TYPE_CHECKING

from nsproc import plots
from nsproc.core.gridded import GriddedModel
from nsproc.project.views.scene import Scene, title, view

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@view("vs", "model")
def shear_velocity(scene: Scene) -> "Figure":
    scene.value.velocity("s")
    return _sections(scene, "vs")


@view("ratio", "model")
def ratio(scene: Scene) -> "Figure":
    return _sections(scene, "vp_vs", "poisson")


@view("uncertainty", "model")
def uncertainty(scene: Scene) -> "Figure":
    return _sections(scene, f"v{scene.value.wave[-1]}", "sigma")


@view("elastic", "model")
def elastic(scene: Scene) -> "Figure":
    """As many of Vs, Vp/Vs, Poisson's ratio and uncertainty as the model has."""
    model = scene.value
    ratios = ["vp_vs", "poisson"] * (model.wave == "ps")
    return _sections(scene, f"v{model.wave[-1]}", *ratios, *["sigma"] * bool(model.alternatives))


@view("well", "well")
def well(scene: Scene) -> "Figure":
    named = scene.model if scene.model_name else None
    model = scene.archive.load(named) if named else None
    layers = model.as_layers() if isinstance(model, GriddedModel) else model
    return plots.well_logs({scene.version.ref: scene.value}, title=title(scene.version, named), model=layers)


def _sections(scene: Scene, *quantities: str) -> "Figure":
    model = scene.value
    return plots.elastic_sections(model, quantities, title=scene.version.ref, wells=scene.wells(model.position))
