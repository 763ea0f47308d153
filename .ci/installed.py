"""Builds the wheel, installs it outside the checkout, and works with it as a user would.

The new environment gets only the libraries that the wheel declares. They are taken from the environment that runs
this script, which takes a second where installing them again would take a minute.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import venv
import zipfile
from importlib import metadata
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith(("NSPROC_", "PYTHON"))}
MAKE_RECORDS = """
from pathlib import Path
from nsproc import formats, synthetic
from nsproc.core.recorded import TraceBlock

traces = synthetic.refraction_line(shots=8, receivers=40, channels=40).traces
blocks = ((TraceBlock.of(gather), gather.headers) for gather in traces)
formats.write_segy(Path("line.sgy"), None, blocks, len(traces.headers), description=["A line for tests"])
"""
IMPORT_EVERYTHING = """
import importlib, pkgutil, sys
import nsproc

assert nsproc.__file__.startswith(sys.prefix), f"nsproc comes from {nsproc.__file__}"
for module in pkgutil.walk_packages(nsproc.__path__, "nsproc."):
    importlib.import_module(module.name)
"""
MAIN_JOB = (
    "import traces line.sgy --line L1",
    "run first-breaks refraction-statics --line L1",
    "export segy L1/raw corrected.sgy --statics L1/statics",
    "report --line L1 report.html",
    "verify corrected.sgy",
)


def run(folder: Path, *command: str | Path) -> str:
    done = subprocess.run(
        command, cwd=folder, env=ENVIRONMENT, capture_output=True, encoding="utf-8", errors="replace", check=False
    )
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} ended with status {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def build(folder: Path) -> Path:
    run(folder, sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT)
    return next(folder.glob("nsproc-*.whl"))


def needed(distribution: metadata.Distribution, extras: set[str], found: set[str]) -> set[str]:
    """The names of what a distribution requires, directly or not."""
    for requirement in map(Requirement, distribution.requires or ()):
        if requirement.marker is None or any(requirement.marker.evaluate({"extra": e}) for e in {"", *extras}):
            name = canonicalize_name(requirement.name)
            if name not in found or requirement.extras:
                found.add(name)
                needed(metadata.distribution(name), requirement.extras, found)
    return found


def link_or_copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copy2(source, target)


def install(wheel: Path, folder: Path) -> Path:
    """Gives the folder of the new environment's programs."""
    venv.create(folder, symlinks=os.name != "nt")
    programs = folder / ("Scripts" if os.name == "nt" else "bin")
    site = Path(run(folder, programs / "python", "-c", "import sysconfig as s; print(s.get_path('purelib'))").strip())
    description = next(entry for entry in zipfile.Path(wheel).iterdir() if entry.name.endswith(".dist-info"))
    for name in needed(metadata.PathDistribution(description), set(), set()):
        for file in metadata.files(name) or ():
            if file.parts[0] != ".." and Path(file.locate()).is_file():
                link_or_copy(Path(file.locate()), site / file)
    # Without an index, pip fails unless what is there meets every requirement.
    run(folder, sys.executable, "-m", "pip", "--python", folder, "install", "--no-index", wheel)
    return programs


def check_flows(nsproc: Path, folder: Path) -> None:
    listed = run(folder, nsproc, "flows").split()
    if missing := [flow.stem for flow in (ROOT / "nsproc/flows/ready").glob("*.yaml") if flow.stem not in listed]:
        sys.exit(f"The installed nsproc lacks the ready flows {missing}.")


def check_workbench(nsproc: Path, folder: Path) -> None:
    command = [nsproc, "-p", "p", "serve", "--no-browser"]
    with subprocess.Popen(command, cwd=folder, env=ENVIRONMENT, stdout=subprocess.PIPE, encoding="utf-8") as server:
        try:
            address = re.match(r"(http://127\.0\.0\.1:\d+)/#token=(\S+)", server.stdout.readline())
            if address is None:
                sys.exit("The installed workbench printed no address.")
            opener, static = build_opener(ProxyHandler({})), ROOT / "nsproc/web/static"
            expected = {"/": b"<title>nsproc</title>", "/api/project": b'"L1"'}
            for file in (*static.rglob("*.js"), *static.rglob("*.css")):
                expected[f"/static/{file.relative_to(static).as_posix()}"] = file.read_bytes()
            for path, content in expected.items():
                request = Request(address[1] + path, headers={"Authorization": f"Bearer {address[2]}"})
                with opener.open(request, timeout=120) as answer:
                    if content not in answer.read():
                        sys.exit(f"The installed workbench gives a wrong {path}.")
        finally:
            server.terminate()


def check(programs: Path, folder: Path) -> None:
    python, nsproc = programs / "python", programs / "nsproc"
    run(folder, python, "-c", IMPORT_EVERYTHING + MAKE_RECORDS)
    run(folder, nsproc, "init", "p")  # which runs the migrations
    for command in MAIN_JOB:
        run(folder, nsproc, "-p", "p", *command.split())
    check_flows(nsproc, folder)
    check_workbench(nsproc, folder)


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="nsproc-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch).resolve()
        wheel = build(folder)
        check(install(wheel, folder / "environment"), folder)
        print(f"{wheel.name} runs the main job, its migrations and the workbench, and has every ready flow.")


if __name__ == "__main__":
    main()
