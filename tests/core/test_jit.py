"""Compiling is announced, happens once wherever nsproc is installed, and gives the same code in any order."""

import os
import subprocess
import sys

import numpy as np
import pytest

from nsproc.core.jit import kernel

PROGRAM = """
from concurrent.futures import ThreadPoolExecutor
from nsproc.core import notes
from nsproc.core.jit import kernel

@kernel()
def double(x):
    return 2 * x

with notes.hearing_asides(print), notes.quietly(), ThreadPoolExecutor() as pool:
    assert pool.submit(double, 2).result() == 4 and double(0.5) == 1
"""


@pytest.fixture
def read_only_installation(tmp_path):
    """Files stand where the cache folders would be made, which stops even a user whom permissions do not."""
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "__pycache__").touch()

    def run(home):
        settings = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        settings |= {"HOME": str(home), "XDG_CACHE_HOME": str(home)}
        call = [sys.executable, tmp_path / "program.py"]
        return subprocess.run(call, env=settings, check=True, capture_output=True, text=True).stdout

    return run


@pytest.mark.skipif(os.name == "nt", reason="the user's cache folder cannot be redirected")
class TestReadOnlyInstallation:
    def test_the_first_run_says_once_that_it_compiles_and_the_second_does_not(self, read_only_installation, tmp_path):
        assert read_only_installation(tmp_path / "home").count("Compiling") == 1
        assert list((tmp_path / "home").rglob("*.nbi"))
        assert read_only_installation(tmp_path / "home") == ""

    def test_with_no_place_for_a_cache_it_still_runs_and_names_the_remedy(self, read_only_installation, tmp_path):
        assert "NUMBA_CACHE_DIR" in read_only_installation(tmp_path / "__pycache__")


def test_a_strict_kernel_stays_strict_after_one_with_vector_math(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    @kernel(vector_math=True)
    def loose(x):
        return x**2

    @kernel()
    def strict(x):
        return x**2

    assert loose(np.float32(3)) == strict(np.float32(3)) == 9
    assert "fmul reassoc" in loose.inspect_llvm(loose.signatures[0])
    assert "fmul reassoc" not in strict.inspect_llvm(strict.signatures[0])
