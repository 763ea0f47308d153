"""Comparing a P and an S model."""

from typing import ClassVar

from nsproc import refraction
from nsproc.core.gridded import GriddedModel
from nsproc.flows.module import Inputs, Module
from nsproc.flows.parameters import reads, writes


class VelocityRatio(Module):
    """Put a P and an S model on one grid, for sections of Vp/Vs and Poisson's ratio (`plot --view ratio`)."""

    name = "velocity_ratio"
    wave: ClassVar[str] = "ps"

    p_model: str = reads("model", "model", help="The P model, layered or gridded.")
    s_model: str = reads("model", "s-model", help="The S model.")
    output: str = writes("model", "vp-vs", help="The name of the model with both velocities.")

    def run(self, inputs: Inputs) -> GriddedModel:
        return refraction.combine_models(inputs["p_model"], inputs["s_model"])
