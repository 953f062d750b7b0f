"""A matrix in text whose first cell is empty."""

from pathlib import Path

import pytest
from driving import job_file, tflap

from tflap_hpc import TflapError
from tflap_hpc.job.reader import load_job


def job(keys=""):
    return job_file(f"problems: {{p: {{source: {{file: f.csv{keys}}}}}}}\nsweep: {{problem: p, beta: 1, h: 1/4}}")


def test_coordinates_that_are_guessed_from_an_empty_cell_and_dwarf_the_domain_get_a_warning():
    Path("f.csv").write_text(",-50,0,50\n-70,1,2,3\n0,4,5,6\n70,7,8,9\n")
    assert "warning: f.csv: its first cell is empty" in tflap("run", job(), "-q").stderr
    assert "warning" not in tflap("run", job(", labels: true"), "-q").stderr
    Path("f.csv").write_text(",-1,0,1\n-1,1,2,3\n0,4,5,6\n1,7,8,9\n")
    assert "warning" not in tflap("run", job(), "-q").stderr


def test_a_labelled_column_without_values_is_not_dropped():
    Path("f.csv").write_text(",0,1,2,3\n0,1.5,2,3,\n1,4.5,5,6,\n2,7.5,8,9,\n")
    with pytest.raises(TflapError, match="column 5 has a label and no values"):
        load_job(job())
