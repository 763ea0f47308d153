from dataclasses import replace

import numpy as np
import pytest

from nsproc import formats, statics
from nsproc.core import Statics, StationStatics


def solution(source_ms, receiver_ms, wave, datum=np.nan):
    ends = (StationStatics(station=np.arange(3.0), static=np.full(3, ms / 1e3)) for ms in (source_ms, receiver_ms))
    return Statics(*ends, wave, datum)


@pytest.mark.parametrize(("wave", "expected"), [("p", (-9, -20)), ("s", (-10, -13))])
def test_a_ps_residual_adds_its_sources_to_p_statics_and_its_receivers_to_s_statics(wave, expected):
    full, residual = solution(-10, -20, wave, 400.0), solution(1, 7, "ps")
    for total in (statics.add_statics(full, residual), statics.add_statics(residual, full)):
        assert (total.wave, total.datum) == (wave, 400)
        assert (total.sources.static[0] * 1e3, total.receivers.static[0] * 1e3) == pytest.approx(expected)


@pytest.mark.parametrize("wave", ["p", "s", "ps"])
def test_a_table_of_statics_keeps_its_wave(tmp_path, wave):
    formats.write_statics(tmp_path / "statics.csv", replace(solution(1, 7, "p"), wave=wave))
    assert formats.read_statics(tmp_path / "statics.csv").wave == wave
