"""Files from other programs. Each in fixtures/inputs holds f = 1 + x/2 + y/4 + xy/8."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import pytest
from driving import ROOT, job_file, require, shell, tflap

from tflap_hpc import open_results, solve
from tflap_hpc.job.freeze import freeze
from tflap_hpc.job.reader import load_job

INPUTS = ROOT / "tests/fixtures/inputs"
REFUSED = {
    "hole.nc": "fill value, at (x, y) = (",
    "default-fill.nc": "at (x, y) = (0, 0)",
    "error-cell.csv": "column 1 is '#DIV/0!'",
}
READ = sorted({path.name for path in INPUTS.iterdir()} - {*REFUSED, "job.yaml", "piece.h5"})


def run(name, status=0):
    return tflap("run", INPUTS / "job.yaml", "-o", "r.h5", "--set", f"problems.p.source.file={name}", status=status)


@pytest.mark.parametrize("name", READ)
def test_a_file_gives_the_answer_of_the_formula(name):
    assert f"{name}: " in run(name).stderr
    tolerance = 5e-6 if name == "xyf.txt" else 1e-9  # that file has six digits: 1.26562 for 1.265625
    with open_results("r.h5") as results:
        expected = solve("1 + x/2 + y/4 + x*y/8", 1, h=1 / 8)
        np.testing.assert_allclose(results[0].u, expected.u, rtol=tolerance)
        assert results[0].probe_value[0] == pytest.approx(0.701999897248593, rel=tolerance)


@pytest.mark.parametrize("name", REFUSED)
def test_a_missing_value_is_refused_by_its_place(name):
    said = run(name, status=2).stderr
    assert name in said
    assert REFUSED[name] in said
    assert not Path("r.h5").exists()


@pytest.mark.parametrize("command", ["run", "plan"])
def test_what_was_read_is_said_in_one_line(command):
    said = tflap(command, INPUTS / "job.yaml", "-o", "r.h5", "--set", "problems.p.source.file=y-then-x.nc").stderr
    (line,) = [line for line in said.splitlines() if "y-then-x.nc" in line]
    for part in ("9 × 5", "y down the rows", "x from -1 to 1", "y from -1 to 1", "values from 0.375 to 1.875"):
        assert part in line


@pytest.mark.parametrize("name", READ)
def test_a_frozen_job_needs_none_of_the_files_and_keeps_its_ids(name):
    shutil.copytree(INPUTS, "data")
    job = load_job(job_file(Path("data/job.yaml").read_text().replace("clean.npy", name), "data/job.yaml"))
    Path("frozen").mkdir()
    frozen = freeze(job, Path("frozen"))
    shutil.rmtree("data")
    assert load_job(frozen).cases[0].id == job.cases[0].id


@pytest.mark.parametrize("name", ["clean.npy", "virtual.h5", "v73.mat", "pandas.csv", "zipped.txt.gz"])
def test_the_same_values_have_the_id_that_release_21d9742_gave(name):
    text = (INPUTS / "job.yaml").read_text().replace("clean.npy", str(INPUTS / name))
    assert load_job(job_file(text)).cases[0].id == "c7f8541799f06d234"


@pytest.mark.parametrize(
    ("start", "kind"),
    [
        (b"\x89PNG\r\n\x1a\n", "PNG image"),
        (b"II*\0", "TIFF image"),
        (b"\xd0\xcf\x11\xe0", "Excel"),
        (b"PAR1", "Parquet"),
        (b"\x80\x04", "pickle"),
        (b"\x01\x00\x02", "binary"),
        (gzip.compress(b"%PDF-1.4", mtime=0), "PDF"),
    ],
)
def test_another_binary_format_is_named(tmp_path, start, kind):
    assert kind in run(job_file(start + bytes(100), tmp_path / "f.dat"), status=2).stderr


@pytest.mark.parametrize("name", ["clean.npy", "archive.npz", "v5.mat", "classic.nc", "packed.nc", "zipped.txt.gz"])
def test_a_file_cut_short_is_refused_in_plain_words(tmp_path, name):
    whole = (INPUTS / name).read_bytes()
    said = run(job_file(whole[: len(whole) * 3 // 4], tmp_path / name), status=2).stderr
    assert name in said
    assert said.strip().isprintable()


@pytest.mark.external
@pytest.mark.parametrize("option", ["-v4", "-v7", "-hdf5", "-text", "-ascii"])
def test_a_matrix_saved_by_octave_is_read_as_octave_shows_it(option):
    require("" if shutil.which("octave") else "needs Octave")
    shell("octave", "-q", "--eval", f"f = [1.5 2 7; 4 -5 6]; save {option} f.mat f")
    job = load_job(job_file((INPUTS / "job.yaml").read_text().replace("clean.npy", "f.mat")))
    np.testing.assert_array_equal(job.problems[-1].source.data().values, [[1.5, 2, 7], [4, -5, 6]])
