"""Solutions are read back by other programs, and cases move between result files."""

import csv
import shutil
from pathlib import Path

import meshio
import numpy as np
import pandas
import pytest
from driving import OUT, TFLAP, assert_same_numbers, job_file, require, shell, tflap

from tflap_hpc import open_results, run_job

JOB = """
problems:
  "'); system('touch hit'); ('":
    {parameters: {α: 2}, source: α + x + 3*y, domain: {x: [0, 2], y: [0, 1], inside: x + y < 2.6}}
  flow: {initial: x, times: [0.1, 0.5], exterior: y > 0, domain: {y: [0, 1]}}
  drum: {eigenvalues: 2, domain: {y: [0, 1]}}
sweep: {problem: ["'); system('touch hit'); ('", flow, drum], scheme: fitted, beta: [0.5, 1], h: [1/4, 1/8]}
probes: [[0.5, 0.5]]
"""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    return run_job(job_file(JOB, folder / "job.yaml"), folder / "all.h5").output


def exported(source, style):
    tflap("export", source, "--fields", "--format", style, "-o", "out", "--where", "beta=1", "--where", "h=1/8")
    ids = [row["case_id"] for row in csv.DictReader(Path("out/cases.csv").read_text("utf-8-sig").splitlines())]
    assert len(ids) == 3 and len(list(Path("out").iterdir())) == 4
    return [(open_results(source)[case_id], Path(f"out/{case_id}.{style}")) for case_id in ids]


@pytest.mark.external
def test_octave_reads_the_mat_files(source):
    require("" if shutil.which("octave-cli") else "needs Octave")
    (own, a), (drum, b), (flow, c) = exported(source, "mat")
    script = (
        f"load {a}; printf('%.17g ', u(5, 2), x(5), y(2), inside(end, end), info.parameter_values); disp(info.problem);"
        f"load {b}; printf('%.17g ', modes(5, 2, 2), eigenvalues(2));"
        f"load {c}; printf('%.17g ', history(5, 2, 1), times(1))"
    )
    first, rest = shell("octave-cli", "--norc", "--no-history", "--eval", script).stdout.split(f" {own.problem}\n")
    assert list(map(float, first.split())) == [own.u[4, 1], 5 / 8, 2 / 8, 0, 2]
    assert list(map(float, rest.split())) == [drum.modes[1, 4, 1], drum.eigenvalues[1], flow.history[0, 4, 1], 0.1]


@pytest.mark.slow
def test_meshio_reads_the_vtk_files(source):
    for (case, path), name, array in zip(
        exported(source, "vtk"), ("u", "mode_1", "u_at_t_0.5"), ("u", "modes", "history"), strict=True
    ):
        mesh = meshio.read(path)
        i, j = (np.round((mesh.points[:, k] - nodes[0]) * 8).astype(int) for k, nodes in enumerate((case.x, case.y)))
        expected = getattr(case, array).reshape(-1, *case.u.shape)[-1]
        np.testing.assert_array_equal(mesh.point_data[name].ravel(), expected[i, j])
        assert len(mesh.points) == case.u.size


def test_pandas_reads_the_csv_files(source):
    case, path = exported(source, "csv")[0]
    table = pandas.read_csv(path, converters={"u": float})
    np.testing.assert_array_equal(table.pivot(index="x", columns="y", values="u"), case.u)
    assert list(table) == ["x", "y", "u", "inside"]


def test_a_selection_is_a_result_file_and_two_make_the_whole_again(source):
    before = source.read_bytes()
    tflap("export", source, "--where", "h=1/4", "-o", "coarse.h5")
    tflap("export", source, "--where", "h=1/8", "-o", "fine.h5")
    fine = Path("fine.h5").read_bytes()
    assert len(open_results("coarse.h5")) == 6 and open_results("coarse.h5").runs == open_results(source).runs
    assert "merged 6" in tflap("collect", "coarse.h5", "--from", "fine.h5").stdout
    assert "merged 0" in tflap("collect", "coarse.h5", "--from", "fine.h5").stdout
    assert_same_numbers("coarse.h5", source)
    for ours, theirs in zip(open_results("coarse.h5"), open_results(source), strict=True):
        for name, field in theirs._file.fields(theirs.row).items():
            np.testing.assert_equal(tuple(ours._file.fields(ours.row)[name]), tuple(field))
    assert source.read_bytes() == before and Path("fine.h5").read_bytes() == fine
    assert run_job(job_file(JOB), "coarse.h5").solved == 0


def test_neither_replaces_a_file_nor_takes_itself(source):
    shutil.copy(source, "copy.h5")
    assert "left untouched" in tflap("export", "copy.h5", "--where", "h=1/4", "-o", "copy.h5", status=2).stderr
    assert "name another" in tflap("collect", "copy.h5", "--from", "./copy.h5", status=2).stderr
    assert "not a tflap-hpc result" in tflap("collect", "copy.h5", "--from", job_file(), status=2).stderr
    assert Path("copy.h5").read_bytes() == source.read_bytes()


@pytest.mark.mpi
def test_an_older_file_is_added_on_ranks_and_what_is_pending_stays(source):
    run_job(job_file(), shard=(0, 2))
    pending = set(open_results(OUT).pending["case_id"])
    shell(*TFLAP, "collect", OUT, "-n", 2, "--from", Path(__file__).parents[1] / "fixtures/format-1.h5", status=75)
    with open_results(OUT) as results:
        assert (
            len(results.select(scheme="central")) == 4
            and set(results.pending["case_id"]) == pending - set(results["case_id"]) != set()
            and results.probes == [(0, 0)]
        )
