import numpy as np

from nsproc import processing, synthetic
from nsproc.core import Component


def test_receiver_errors_of_several_periods_are_removed_and_an_anticline_is_not():
    line = synthetic.reflection_line(shots=30, receivers=120, channels=72, ground_roll=0)

    def folded(gather):
        point = (gather.headers.source_position + 2.2 * gather.headers.receiver_position) / 3.2
        return processing.shift(gather, -0.03 * np.exp(-(((point - 300) / 150) ** 2)))

    radial = processing.rotate(line.traces).where(lambda headers: headers.component == Component.RADIAL).map(folded)
    ready = processing.prepare_stack(radial, line.geometry, line.p_statics, line.s_statics, vp_vs=2.2)
    error = np.random.default_rng(0).uniform(-0.04, 0.04, 120)
    error -= np.polyval(np.polyfit(np.arange(120), error, 4), np.arange(120))
    left = error + processing.receiver_shifts(ready.shifted(0, error))
    assert left.std() < 0.005  # flattening the anticline would leave 10 ms
