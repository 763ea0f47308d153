"""Changes to gridded models, or between a gridded and a layered one, where both have rays."""

from typing import Any

import numpy as np

from nsproc.core.columns import Array
from nsproc.core.gridded import GriddedModel
from nsproc.core.layered import LayeredModel
from nsproc.project.differences.change import Change, Spread, figure
from nsproc.project.differences.layers import shared_positions

Model = LayeredModel | GriddedModel
_NAMES = {"vp": "Vp", "vs": "Vs"}


def on_shared_nodes(old: Model, new: Model) -> tuple[GriddedModel, GriddedModel]:
    """Both on the levels of the later grid. A velocity is NaN below its model's rays."""
    position = shared_positions(old, new)
    depth = next(model.depth for model in (new, old) if isinstance(model, GriddedModel))

    def along(model: Model, values: Array) -> Array:
        return np.array([np.interp(position, model.position, column) for column in np.atleast_2d(values.T)]).T

    def velocity(model: Model, values: Array) -> Array:
        if isinstance(model, LayeredModel):
            layer = (along(model, model.top_depth)[:, None, :] <= depth[:, None]).sum(axis=2) - 1
            return np.take_along_axis(along(model, values), layer, axis=1)
        slowness = along(model, np.array([np.interp(depth, model.depth, profile) for profile in 1 / values]))
        return np.where(depth <= along(model, model.reach), 1 / slowness, np.nan)

    def sampled(model: Model) -> GriddedModel:
        arrays: dict[str, Any] = {name: along(model, getattr(model, name))[:, 0] for name in ("x", "y", "elevation")}
        arrays |= {name: velocity(model, values) for name in _NAMES if (values := getattr(model, name)) is not None}
        return GriddedModel(position=position, depth=depth, **arrays)

    return sampled(old), sampled(new)


def compare_grids(old: Model, new: Model) -> Change:
    before, after = on_shared_nodes(old, new)
    change = Change(figures={"profiles_compared": len(after.position)})
    forms = [_form(model) for model in (old, new)]
    if forms[0] != forms[1]:
        change.lines.append(f"The first has {forms[0]}, the second {forms[1]}.")
    for name, label in _NAMES.items():
        was, now = getattr(before, name), getattr(after, name)
        if (was is None) != (now is None):
            change.lines.append(f"Only the {'second' if was is None else 'first'} model has {label}.")
        if was is None or now is None:
            continue
        if (spread := Spread.of((now - was).ravel())) is None:
            change.lines.append(f"{label} is not compared: the models cover no common ground.")
            continue
        profile, level = divmod(spread.row, len(after.depth))
        at, depth = after.position[profile], after.depth[level]
        change.figures[name] = spread.figures("m_s") | {"largest_at_m": figure(at), "largest_depth_m": figure(depth)}
        if spread.largest != 0:
            change.lines.append(
                f"{label}, where both have rays: {spread.text('m/s')} at {at:.1f} m, {depth:.1f} m deep."
            )
    return change


def _form(model: Model) -> str:
    extent = f"{len(model.position):,} profiles from {model.position[0]:.1f} to {model.position[-1]:.1f} m"
    if isinstance(model, LayeredModel):
        return f"{model.layers} layers at {extent}"
    return f"{len(model.depth)} levels down to {model.depth[-1]:.1f} m at {extent}"
