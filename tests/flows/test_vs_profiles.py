import numpy as np
import pytest

from nsproc import surface_waves as sw

FREQUENCY = np.geomspace(6, 50, 24)
BENCHMARK_TIME = {1: 2 / 80 + 4 / 120 + 8 / 180, 2: 2 / 180 + 4 / 120 + 8 / 180}  # to 14 m


def curves_file(write, thicknesses):
    rows = [
        f"{position},rayleigh,phase,0,{frequency},{velocity},"
        for position, thickness in thicknesses.items()
        for frequency, velocity in zip(
            FREQUENCY, sw.phase_velocity([thickness], [370, 980], [150, 400], [1900, 1900], FREQUENCY), strict=True
        )
    ]
    return write("curves.csv", "\n".join(["position,wave,kind,mode,frequency,velocity,sigma", *rows]))


def test_imported_curves_need_no_geometry_and_the_stored_model_keeps_its_spread_and_reach(empty, cli, write):
    cli(empty, "import", "curves", curves_file(write, {10: 4, 50: 8}), "--line", "L", "--as", "curves")
    printed = cli(empty, "run", "invert-curves", "--line", "L")
    model = empty.get("L/vs-model")
    assert model.position.tolist() == [10, 50]
    assert sw.vertical_s_time(model, 14) == pytest.approx([4 / 150 + 10 / 400, 8 / 150 + 6 / 400], rel=0.05)
    assert np.isnan(model.elevation).all()
    assert len(model.alternatives) == 24
    assert (model.investigation_depth > 8).all()
    assert "Vs30" in printed.out + printed.err
    cli(empty, "verify")
    cli(empty, "reproduce", "L/vs-model")
    cli(empty, "run", "invert-curves", "--line", "L", "--set", "layering=smooth")
    cli(empty, "diff", "L/vs-model@1", "L/vs-model@2")


def test_profiles_stand_on_the_line_and_take_vp_from_its_refraction_model(project, cli, write):
    receivers, p_model = project.get("L1/geometry").receivers, project.get("L1/model")
    position = float(receivers.position[20])
    cli(project, "import", "curves", curves_file(write, {position: 4}), "--line", "L1", "--as", "curves")
    project.run("invert-curves", line="L1", p_model="model")
    model = project.get("L1/vs-model")
    for name in ("x", "y", "elevation"):
        assert getattr(model, name) == pytest.approx(receivers[name][20])
    assert model.vp[0, 0] == pytest.approx(np.interp(position, p_model.position, p_model.vp[:, 0]))


@pytest.mark.parametrize("offset", ["5", "10", "20", "*"])
@pytest.mark.parametrize("number", [1, 2])
def test_benchmark_gathers_give_the_s_time_to_14_m_within_8_percent_whatever_the_seed(empty, data, number, offset):
    files = sorted((data / "synthetic" / "benchmarks" / f"model_{number}").glob(f"*_-{offset}m.su"))
    empty.import_traces(files, line="L")
    for seed in range(1 if offset == "*" else 2):
        empty.run("masw", line="L", seed=seed)
        assert sw.vertical_s_time(empty.get("L/vs-model"), 14) == pytest.approx(BENCHMARK_TIME[number], rel=0.08)


@pytest.mark.parametrize("site", ["wghs", "oysand"])
def test_profile_of_a_real_site_predicts_its_published_curve(empty, cli, data, site):
    folder = data / "field" / site
    if site == "wghs":
        empty.import_traces(sorted(folder.glob("*.dat")), line="L")
        frequency, slowness = np.loadtxt(folder / "published_curve.txt", usecols=(0, 1)).T
        velocity, band = 1 / slowness, (12, 35)
    else:
        empty.import_traces(sorted(folder.glob("*.dat")), line="L", spacing=2, first_offset=10, sample_rate=1000)
        wavelength, velocity = np.loadtxt(folder / "Oysand_dc.txt", skiprows=1, usecols=(0, 1)).T
        frequency, band = velocity / wavelength, (9, 40)
    empty.run("masw", line="L")
    model, inside = empty.get("L/vs-model"), (frequency > band[0]) & (frequency < band[1])
    modelled = sw.phase_velocity(model.thickness, model.vp, model.vs, model.density, frequency[inside])
    assert np.abs(modelled / velocity[inside] - 1).mean() < 0.03
    assert 0.7 * velocity[inside].min() < model.vs.min() < model.vs.max() < 3 * velocity[inside].max()
