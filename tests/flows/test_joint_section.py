def test_p_picks_are_refused_as_s_picks(project, cli, write):
    rows = [f"{x},rayleigh,phase,0,{f},{200 + 3000 / f},5" for x in (100, 200) for f in range(10, 40, 3)]
    path = write("curves.csv", "\n".join(["position,wave,kind,mode,frequency,velocity,sigma", *rows]))
    cli(project, "import", "curves", path, "--line", "L1", "--as", "line-curves")
    flow = write("joint.yaml", "name: joint\nsteps:\n  - invert_section: {s_picks: picks}\n")
    assert "Give them as `picks`" in cli(project, "run", flow, "--line", "L1", status=1).err
