"""Whatever is done to a sound file, its reader gives a result or one of our errors."""

import random

import pytest

from nsproc import formats
from nsproc.core.errors import NsprocError

SAMPLES = {
    "picks.csv": (formats.read_picks, "record,channel,time_ms,err (ms),wave\n1,1,10.5,1,p\n1,2,12,1,p\n2,1,9,,p\n"),
    "picks.dat": (formats.read_picks, "1 1 0.01 0.009 0.011\n1 2 0.02 0.019 0.021\n"),
    "picks.sgt": (formats.read_picks, "3\n#x y\n0 1\n2 1\n4 2\n2\n#s g t err valid\n1 2 0.01 0.001 1\n1 3 0.02 0 0\n"),
    "picks.vs": (formats.read_picks, "1996 0 3.0\n0 2 4\n-2 2 0.0\n0 5 1\n4 9 1\n6 1 0.0\n0 8 1\n0 0\n0\n0 0\n"),
    "model.csv": (formats.read_model, "position;top;vp;vs\n0;0;500;200\n0;4,5;1500;600\n9;0;550;210\n9;5;1400;650\n"),
    "a.model": (formats.read_model, "# Layered model 1: value=0.5\n2\n4 500 200 1800\n0 1500 600 2000\n" * 2),
    "curves.csv": (formats.read_curves, "f [Hz]\tc\tsigma\tmode\n5\t300\t9\t0\n10\t200\t5\t0\n20\t350\t\t1\n"),
    "a.disp": (formats.read_curves, "# 1 Love dispersion mode(s)\n# Mode 0\n5 0.003 1.05\n9 0.004 1.04\n"),
    "statics.csv": (formats.read_statics, "kind,station,static_ms,datum,wave\nsource,1,-4,90,p\nreceiver,1,-5,90,p\n"),
    "well.csv": (formats.read_well, "top,base,lithology,vs,spt\n0,2,clay,150,4\n2,5,sand,250,20\n"),
}
PIECES = [*'\n\t ,;|"#-.0159eé\0\r(', "", "nan", "inf", "1e308", "1e-320", "9" * 30, "\n\n", "²", "٣", "\n0\n", "time"]


def damaged(text, rng):
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice([*PIECES, text[at // 2 : at]]) + text[at + rng.choice([0, 0, 1, 3, 12, 200]) :]
    return text.encode(rng.choice(["utf-8"] * 6 + ["utf-16", "cp1252"]), errors="replace")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_table_gives_a_result_or_an_error_that_names_it(name, tmp_path):
    (read, text), path, rng, refusals = SAMPLES[name], tmp_path / name, random.Random(name), []
    for _ in range(count := 200):
        path.write_bytes(damaged(text, rng))
        try:
            read(path)
        except NsprocError as error:
            refusals.append(str(error))
    assert 0 < len(refusals) < count
    assert all(name in message for message in refusals)
