"""Saying how well a model of either form fits its picks."""

import numpy as np

from nsproc.core import notes
from nsproc.core.columns import Array
from nsproc.refraction.layered.observations import Observations

_POOR_FIT = 0.05  # median misfit over median time


def report_misfit(name: str, observed: Observations, residual: Array, timing_error: Array) -> None:
    """`name` opens the sentence. `residual` is by observation and `timing_error` by record, both in seconds."""
    picks = observed.record >= 0
    misfit = 1000 * np.abs(residual[picks])
    rms, median = np.sqrt(np.mean(misfit**2)), np.median(misfit)
    notes.measure("picks_used", len(misfit))
    notes.measure("rms_misfit_ms", rms)
    notes.measure("median_misfit_ms", median)
    notes.inform(
        f"{name} fits {notes.counted(len(misfit), 'pick')} "
        f"with a median misfit of {median:.2f} ms and an RMS of {rms:.2f} ms."
    )
    mistimed = np.flatnonzero(timing_error)
    if len(mistimed):
        errors = [f"{observed.record_numbers[row]} ({1000 * timing_error[row]:+.1f} ms)" for row in mistimed]
        notes.warn(
            f"The picks of {notes.counted(len(errors), 'record')} are late (+) or early (−) as a whole: "
            f"{notes.listed(errors, 12)}. The model and its misfit allow for these shifts, but the picks, the traces "
            "and the statics do not. Check the trigger times, the picks and the source positions."
        )
    if median > _POOR_FIT * 1000 * np.median(observed.time[picks]):
        notes.warn(f"The model fits poorly, with a median misfit of {median:.2f} ms. Check the picks and the geometry.")
