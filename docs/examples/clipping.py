"""An example of a module of your own."""

import numpy as np

from nsproc.core import Gather
from nsproc.flows import Inputs, TraceModule, parameter


class Clip(TraceModule):
    """Limit each trace to a percentile of its own amplitudes."""

    name = "clip"

    percentile: float = parameter(99.0, unit="%", gt=0, le=100, help="Larger amplitudes are cut to this one.")

    def process(self, gather: Gather, inputs: Inputs) -> Gather:
        limit = np.percentile(np.abs(gather.samples), self.percentile, axis=1, keepdims=True)
        return gather.with_samples(np.clip(gather.samples, -limit, limit))
