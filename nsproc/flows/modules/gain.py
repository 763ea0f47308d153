"""Scaling amplitudes."""

from nsproc import processing
from nsproc.core.traces import Gather
from nsproc.flows.module import Inputs, TraceModule
from nsproc.flows.parameters import parameter


class Gain(TraceModule):
    """Multiply by a power of the time after the shot, to make up for spreading and absorption."""

    name = "gain"

    power: float = parameter(2.0, ge=-6, le=6, help="Of the time in seconds. A negative one undoes a gain.")

    def process(self, gather: Gather, inputs: Inputs) -> Gather:
        return processing.time_power_gain(gather, self.power)


class Balance(TraceModule):
    """Scale each trace to an RMS amplitude of 1. Muted samples do not count."""

    name = "balance"

    start: float | None = parameter(None, unit="s", help="Measure from this time. By default, the first sample.")
    end: float | None = parameter(None, unit="s", help="Measure up to this time. By default, the last sample.")

    def process(self, gather: Gather, inputs: Inputs) -> Gather:
        return processing.balance(gather, self.start, self.end)


class Agc(TraceModule):
    """Automatic gain control: divide each sample by the amplitude around it."""

    name = "agc"

    window: float = parameter(0.25, unit="s", gt=0, help="Length of the sliding window.")

    def process(self, gather: Gather, inputs: Inputs) -> Gather:
        return processing.agc(gather, self.window)
