"""A term or a kernel that nothing else knows of goes from a job file to a table and a figure.

The result file's columns are fixed when the package is loaded, so those tests need a process of their own.
"""

import sys
from pathlib import Path

import pytest
from driving import ROOT, shell

ADDED = Path(__file__).parent / "added"


@pytest.mark.slow
@pytest.mark.parametrize(("chosen", "count"), [("term", 2), ("not term", 6)], ids=["terms", "kernels"])
def test_a_new_part_is_one_class(chosen, count, tmp_path):
    pytest_there = [sys.executable, "-m", "pytest", "-p", "new_parts", "-p", "no:cacheprovider", "--basetemp", tmp_path]
    tests = [ADDED / "with_new_parts.py", "-k", chosen.replace("term", "test_a_term")]
    assert f"{count} passed" in shell(*pytest_there, *tests, env={"PYTHONPATH": str(ADDED)}, cwd=ROOT).stdout
