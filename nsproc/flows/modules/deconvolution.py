"""Deconvolution."""

from nsproc import processing
from nsproc.core.traces import TraceStream
from nsproc.flows.module import Inputs, TraceModule
from nsproc.flows.parameters import parameter


class _Deconvolving(TraceModule):
    length: float | None = parameter(None, unit="s", gt=0, le=100, help="Of the operator. By default, four periods.")
    prewhitening: float = parameter(0.1, unit="%", gt=0, le=100, help="White noise added to steady the operator.")
    start: float | None = parameter(None, unit="s", help="Design from this time. By default, the first sample.")
    end: float | None = parameter(None, unit="s", help="Design up to this time. By default, the last sample.")

    def deconvolved(self, traces: TraceStream, gap: float | None) -> TraceStream:
        length, white = self.length or processing.choose_operator_length(traces), self.prewhitening / 100
        return traces.map(
            lambda gather: processing.deconvolve(
                gather, length, gap, prewhitening=white, start=self.start, end=self.end
            )
        )


class SpikingDeconvolution(_Deconvolving):
    """Compress a minimum-phase wavelet to a spike, trace by trace. It raises noise, so follow it with a band-pass."""

    name = "spiking_deconvolution"

    def run(self, inputs: Inputs) -> TraceStream:
        return self.deconvolved(inputs.traces, None)


class PredictiveDeconvolution(_Deconvolving):
    """Remove ringing and short multiples, trace by trace, and keep the wavelet's first `gap` seconds."""

    name = "predictive_deconvolution"

    gap: float | None = parameter(
        None, unit="s", gt=0, le=100, help="The prediction distance. By default, the autocorrelation's second zero."
    )

    def run(self, inputs: Inputs) -> TraceStream:
        return self.deconvolved(inputs.traces, self.gap or processing.choose_gap(inputs.traces, self.start, self.end))
