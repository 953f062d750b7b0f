import sys

import pytest
from driving import ROOT, shell

from benchmarks.__main__ import SUITES


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize("suite", SUITES)
def test_each_suite_still_runs_and_prints_a_table(suite):
    lines = shell(sys.executable, "-m", "benchmarks", "--quick", suite, cwd=ROOT).stdout.splitlines()
    assert sum(line.startswith("| ") for line in lines) >= 3


def test_every_suite_is_listed():
    with_main = [path for path in ROOT.glob("benchmarks/**/*.py") if "\ndef main(" in path.read_text()]
    assert {path.parent.name if path.stem == "__init__" else path.stem for path in with_main} == set(SUITES)
