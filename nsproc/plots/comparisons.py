"""Static solutions beside one another."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nsproc.core.columns import Array, values_at
from nsproc.core.statics import Statics
from nsproc.plots.figures import (
    BLUE,
    INK,
    MS,
    POSITION,
    SMALL,
    VERMILION,
    dress,
    legend_below,
    marker_size,
    new_figure,
    signed,
    stacked_panels,
)
from nsproc.plots.solutions import draw_flags
from nsproc.plots.stations import in_line_order

_COLOURS = (BLUE, VERMILION, "#009e73", "#cc79a7", "#e69f00", "#56b4e9")


def statics_comparison(
    solutions: Mapping[str, Statics], crossings: Sequence[tuple[str, float, float, float]] = (), *, title: str
) -> Figure:
    """Each solution with its sigma, and its difference from the first if it is for the same wave.

    A crossing is another line's name, the position on this line, the mistie and the other line's sigma.
    """
    (first_name, first), *others = solutions.items()
    placed = all(np.isfinite(each.receivers.position).all() for each in solutions.values())
    along, differences = "position" if placed else "station", any(each.wave == first.wave for _, each in others)
    figure = new_figure(title, 6.5 if differences else 4.5)
    panels = stacked_panels(figure, [1.5, 1.0][: 1 + differences], POSITION if placed else "Station")
    captions = []
    for number, (name, solution) in enumerate(solutions.items()):
        colour, sources, receivers = _COLOURS[number % len(_COLOURS)], solution.sources, solution.receivers
        shots: dict[str, Any] = {"color": colour, "markersize": marker_size(len(sources), 4.5), "mew": 0}
        place, static, sigma = in_line_order(receivers, receivers[along], MS * receivers.static, MS * receivers.sigma)
        panels[0].plot(place, static, color=colour, linewidth=1.1, label=name)
        panels[0].fill_between(place, static - sigma, static + sigma, color=colour, alpha=0.18, linewidth=0)
        panels[0].plot(sources[along], MS * sources.static, "v", **shots)
        draw_flags(panels[0], receivers, receivers[along], colour)
        if number and solution.wave == first.wave:
            at_sources, at_receivers = (
                MS * (own.static - values_at(theirs.static, theirs.find(own)))
                for own, theirs in ((sources, first.sources), (receivers, first.receivers))
            )
            panels[1].plot(*in_line_order(receivers, receivers[along], at_receivers), color=colour, linewidth=1.1)
            panels[1].plot(sources[along], at_sources, "v", **shots)
            captions.append(f"{name}: {_spread(np.append(at_sources, at_receivers))}")
    order = np.argsort(first.receivers.position)
    for line, position, mistie, error in crossings:
        theirs = MS * (np.interp(position, first.receivers.position[order], first.receivers.static[order]) - mistie)
        panels[0].errorbar(position, theirs, MS * np.nan_to_num(error), fmt="o", color=INK, label="Crossing line")
        text = f"{line}: mistie {signed(MS * mistie, 2)} ms"
        panels[0].annotate(text, (position, theirs), (7, 4), textcoords="offset points", size=SMALL, parse_math=False)
    dress(panels[0], "Static (ms)", "Curves are receivers, with ± 1σ; triangles are sources.")
    if differences:
        panels[1].axhline(0, color=INK, linewidth=0.7)
        dress(panels[1], "Difference (ms)", "\n".join([f"Less {first_name}", *captions]))
    figure.align_ylabels()
    legend_below(figure, columns=3 if len(solutions) > 2 else None)
    return figure


def _spread(difference: Array) -> str:
    known = difference[np.isfinite(difference)]
    if not len(known):
        return "no station in common"
    return f"mean {signed(known.mean(), 2)} ms, standard deviation {known.std():.2f} ms"
