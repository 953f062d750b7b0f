"""Groups that other ranks laid out are ordinary HDF5 objects, whatever happens to the file afterwards."""

import shutil
import time
from pathlib import Path
from unittest.mock import patch

import h5py
import numpy as np
import pytest
from driving import assert_same_numbers, job_file, require, shell

from tflap_hpc import open_results, run_job
from tflap_hpc.store import filling
from tflap_hpc.store.merging import annex
from tflap_hpc.store.merging.annex import likely_size
from tflap_hpc.store.merging.draft import Draft

MANY = "sweep: {problem: exit_time, beta: {start: 0.5, stop: 1.5, num: 30}, h: [1/4, 1/32]}\n"


def assert_sound(path, **options):
    with h5py.File(path, **options) as file:
        assert set(file) == {"cases", "pending", "probes", "quantities", "runs", "summary"}
        summary = zip(file["summary/case_id"].asstr(), file["summary/beta"], file["summary/u_max"], strict=True)
        for case_id, beta, u_max in summary:
            group = file["cases"][case_id]
            assert h5py.h5o.get_info(group.id).rc == 1
            assert (group.attrs["beta"], group.attrs["problem"]) == (beta, "exit_time")
            assert group["residuals"][0] == 1
            if "u" in group:
                assert [axis[0] for axis in group["u"].dims] == [group["x"], group["y"]]
                assert group["u"][()].max() == u_max
                np.testing.assert_allclose(np.diff(group["x"]), group.attrs["h"])


def test_lots_that_do_not_fit_get_a_larger_annex():
    run_job(job_file(MANY), "roomy.h5")
    with (
        patch("tflap_hpc.store.merging.batches.likely_size", return_value=100),
        patch.object(filling, "build", wraps=filling.build) as build,
    ):
        run_job("job.yaml", "small.h5")
    assert sum(call.args[0].size > 100 for call in build.call_args_list) == build.call_count / 2
    assert_sound("small.h5")
    assert_same_numbers("small.h5", "roomy.h5")


@pytest.mark.parametrize(
    "posed", ["source: 1", "eigenvalues: 2", "initial: 1, times: [1, 2]", "source: x > 0, domain: {inside: x < y}"]
)
@pytest.mark.parametrize("scheme", ["central", "fitted"])
def test_the_usual_annex_fits_at_once_and_wastes_little(posed, scheme):
    job = job_file(f"problems: {{p: {{{posed}}}}}\nsweep: {{problem: p, scheme: {scheme}, beta: 1, h: 1/4}}")
    with patch.object(filling, "build", wraps=filling.build) as build:
        run_job(job, "out.h5")
    place, (new_group,) = build.call_args.args
    new_groups = [new_group._replace(row={**new_group.row, "case_id": f"c{k:016}"}) for k in range(150)]
    size = likely_size(new_groups)
    position, data = filling.build(place._replace(size=size), new_groups)[0].metadata[-1]
    assert position + len(data) - place.start > 0.85 * size


def test_space_that_replaced_groups_leave_is_used_again_without_harm():
    run_job(job_file(MANY), "out.h5", overrides=["store.solution=false"])
    for count in (8, 15, 30):
        betas = np.linspace(0.5, 1.5, 30)[:count].tolist()
        run_job("job.yaml", "out.h5", overrides=[f"sweep.beta={betas}"])
        assert_sound("out.h5")
    with open_results("out.h5") as results:
        assert all(results["has_solution"])


@pytest.mark.external
@pytest.mark.parametrize("options", [["-S", "PAGE", "-G", 8192], ["-u", "block", "-b", 1024]], ids=["paged", "block"])
def test_annexes_follow_the_layout_of_a_repacked_file(options):
    require("" if shutil.which("h5repack") else "needs h5repack (hdf5-tools)")
    Path("block").write_bytes(b"b" * 1024)
    run_job(job_file(MANY), "plain.h5", overrides=["sweep.beta=0.3"])
    shell("h5repack", *options, "plain.h5", "packed.h5")
    run_job("job.yaml", "plain.h5")
    # HDF5 stamps a paged file with the time, which must not be taken for an object before the annex.
    contents = annex.Image.contents
    with (
        patch.object(annex.Image, "contents", lambda *args: time.sleep(1.1) or contents(*args)),
        patch.object(Draft, "make_groups", side_effect=AssertionError("the annex was given up")),
    ):
        run_job("job.yaml", "packed.h5")
    assert_sound("packed.h5", **({"page_buf_size": 2**20} if "PAGE" in options else {}))
    assert Path("packed.h5").stat().st_size < 1.6 * Path("plain.h5").stat().st_size
    shell("h5diff", "plain.h5", "packed.h5", "/cases", "/cases")


def test_groups_are_written_the_ordinary_way_if_hdf5_puts_something_before_the_annex():
    """The dataset that fills the space before it is made too short."""
    run_job(job_file(MANY), "annexed.h5")
    set_aside, make_groups = annex.set_aside, Draft.make_groups
    with (
        patch.object(annex, "set_aside", lambda parent, _: set_aside(parent, 1)),
        patch.object(Draft, "make_groups", autospec=True, side_effect=make_groups) as ordinary,
    ):
        run_job("job.yaml", "ordinary.h5", overrides=["store.solution=false", "sweep.h=1/4"])
        run_job("job.yaml", "ordinary.h5")
    assert ordinary.call_count == 2
    assert_sound("ordinary.h5")
    assert_same_numbers("ordinary.h5", "annexed.h5")


def test_the_check_of_the_annex_passes_as_a_rule():
    with patch.object(Draft, "make_groups") as ordinary:
        run_job(job_file(MANY), "out.h5")
    ordinary.assert_not_called()
