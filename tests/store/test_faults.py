import errno
import os
import resource
import shlex
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from driving import OUT, TFLAP, assert_same_numbers, in_a_private_mount, job_file, shell, stored, tflap

from tflap_hpc import open_results, run_job
from tflap_hpc.store.merge import merge
from tflap_hpc.store.merging import claim
from tflap_hpc.store.parts import archive
from tflap_hpc.store.parts.archive import list_parts
from tflap_hpc.store.parts.folders import draft_folder, parts_folder
from tflap_hpc.sweep.series import derive

# Dies at the given call of a function, as if by kill -9 from outside.
DIE = """
import os, pkgutil, sys
from tflap_hpc import run_job
owner, name, calls = pkgutil.resolve_name(sys.argv[1]), sys.argv[2], [int(sys.argv[3])]
original = getattr(owner, name)
def dying(*arguments, **keywords):
    calls[0] -= 1
    if not calls[0]:
        os.kill(os.getpid(), 9)
    return original(*arguments, **keywords)
setattr(owner, name, dying)
run_job("job.yaml")
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "moment",
    [
        ("numpy.lib.format", "write_array", 9),
        ("tflap_hpc.store.parts.archive", "put_in_place", 4),
        ("tflap_hpc.store.parts.extents:Filler", "copy", 1),
        ("tflap_hpc.store.merging.draft:Draft", "adopt", 1),
        ("tflap_hpc.store.parts.extents:Filler", "put", 5),
        ("tflap_hpc.store.merging.draft:Draft", "put_tables", 1),
        ("tflap_hpc.store.merging.claim:Claim", "commit", 1),
        ("tflap_hpc.store.merge", "tidy_parts", 1),
        ("tflap_hpc.store.filling", "suppress", 2),  # between the removals of two parts
    ],
    ids=lambda moment: moment[1],
)
def test_a_kill_at_any_step_loses_nothing_and_leaves_nothing_to_remove(moment):
    run_job(job_file(), overrides=["sweep.h=1/4"])
    shell(sys.executable, "-c", DIE, *moment, status=-signal.SIGKILL)
    with open_results(OUT) as results:
        assert len(results) in (4, 12) and all(case.u.any() for case in results)
    kept = len(stored())
    assert kept > 4
    assert run_job("job.yaml").solved == 12 - kept
    assert_same_numbers(OUT, run_job("job.yaml", "clean.h5"))
    assert not parts_folder(OUT).exists()


@pytest.mark.parametrize("damage", ["truncated", "empty", "flipped"])
@pytest.mark.parametrize("collected", [False, True])
def test_a_damaged_part_is_reported_and_its_cases_are_redone(damage, collected):
    run_job(job_file(), merge=False)
    part = max(list_parts(OUT)[1:], key=lambda path: path.stat().st_size)
    data = bytearray(part.read_bytes())
    data[data.index(b"\x93NUMPY", data.index(b"u.npy")) + 150] ^= 1
    part.write_bytes({"truncated": data[: len(data) // 2], "empty": b"", "flipped": data}[damage])
    report = tflap("collect", "job.yaml", status=75) if collected else tflap("run", "job.yaml")
    assert report.stderr.count(f"{part.name} is damaged") == 1
    tflap("run", "job.yaml")
    assert_same_numbers(OUT, run_job("job.yaml", "clean.h5"))


def test_a_merge_that_is_overtaken_starts_again(monkeypatch):
    """The worst order: another merge runs from start to end just before this one commits."""
    run_job(job_file(), overrides=["sweep.beta=0.5"], merge=False)
    monkeypatch.setattr(claim, "_SILENCE", -1)
    commit = claim.Claim.commit

    def overtaken(self, read):
        monkeypatch.setattr(claim.Claim, "commit", commit)
        run_job("job.yaml", overrides=["sweep.beta=1.5"])
        commit(self, read)

    monkeypatch.setattr(claim.Claim, "commit", overtaken)
    merge(OUT, derive, pytest.fail)
    assert_same_numbers(OUT, run_job("job.yaml", "clean.h5"))


def test_a_merge_that_died_on_another_host_is_taken_over(monkeypatch):
    run_job(job_file(), merge=False)
    draft_folder(OUT).mkdir()
    (draft_folder(OUT) / "merge@elsewhere@1@abc.tmp").write_bytes(b"half")
    monkeypatch.setattr(claim, "_SILENCE", 0.3)
    assert merge(OUT, derive, pytest.fail) == 12
    assert not parts_folder(OUT).exists()


@pytest.mark.parametrize("exists", [False, True])
def test_a_file_that_appears_during_a_merge_is_read_and_not_replaced(exists, monkeypatch):
    """Even if no look at the name would show the first file."""
    run_job(job_file(), "other.h5", overrides=["sweep.beta=1.5"])
    run_job("job.yaml", overrides=["sweep.beta=0.5", "sweep.h=1/4"], merge=exists)
    run_job("job.yaml", overrides=["sweep.beta=0.5"], merge=False)
    commit = claim.Claim.commit

    def late(self, read):
        monkeypatch.setattr(claim.Claim, "commit", commit)
        os.replace("other.h5", OUT)
        with monkeypatch.context() as patch:
            if not exists:
                patch.setattr(claim, "version", lambda _: None)
            commit(self, read)

    monkeypatch.setattr(claim.Claim, "commit", late)
    merge(OUT, derive, pytest.fail)
    assert len(stored()) == (10 if exists else 12)


def test_a_file_system_without_hard_links_gets_its_first_file(monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EPERM, "no hard links")

    monkeypatch.setattr(os, "link", refuse)
    assert run_job(job_file()).converged == 12 and not parts_folder(OUT).exists()


def test_a_part_that_could_not_be_seen_is_not_removed(monkeypatch):
    run_job(job_file(), merge=False)
    hidden, read = list_parts(OUT)[1], archive._read
    with monkeypatch.context() as patch:
        patch.setattr(archive, "_read", lambda path, *rest: None if path == hidden else read(path, *rest))
        assert merge(OUT, derive, pytest.fail) < 12
    assert list_parts(OUT) == [hidden] and len(stored()) == 12


def test_a_run_whose_parts_were_removed_says_so(monkeypatch):
    monkeypatch.setattr("tflap_hpc.ranks.tuning.release_memory", lambda: shutil.rmtree(parts_folder(OUT)))
    said = tflap("run", job_file(), status=75).stderr
    assert "removal of its parts" in said and "damage" not in said


@pytest.mark.parametrize("folder", [parts_folder, draft_folder])
def test_the_draft_of_a_dead_merge_is_removed_even_with_nothing_to_merge(folder):
    run_job(job_file())
    code = "import sys; from tflap_hpc.store.parts.folders import *; create_temporary(Path(sys.argv[1]), 'merge')"
    shell(sys.executable, "-c", code, folder(OUT))
    assert run_job("job.yaml").solved == 0 and not parts_folder(OUT).exists()


def test_a_part_that_is_mistaken_for_abandoned_is_written_again(monkeypatch):
    put_in_place, victims = archive.put_in_place, iter([False, True])

    def tidied_first(temporary, *rest):
        if next(victims, False):
            temporary.unlink()
        put_in_place(temporary, *rest)

    monkeypatch.setattr(archive, "put_in_place", tidied_first)
    assert run_job(job_file()).converged == 12


@pytest.mark.slow
def test_many_runs_on_one_output_keep_each_others_cases():
    job_file()
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda k: shell(*TFLAP, "run", "--set", f"sweep.beta=[1, 1.{k}]"), range(1, 7)))
    with open_results(OUT) as results:
        assert len(results) == 7 * 6 and len(results.runs) == 6 and all(case.u.any() for case in results)


@pytest.mark.slow
@pytest.mark.parametrize("limit", [2_000, 100_000, 450_000], ids=["start", "part", "merge"])
def test_a_write_that_fails_harms_nothing(limit):
    run_job(job_file())
    before = OUT.read_bytes()
    more = "sweep.h=[1/4, 1/8, 1/16, 1/64]"

    def restrict():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    done = shell(*TFLAP, "run", "--set", more, status=2, preexec_fn=restrict)
    assert "job.h5: cannot write" in done.stderr and "free some space" in done.stderr
    assert OUT.read_bytes() == before and not list(parts_folder(OUT).glob("*.tmp"))
    assert run_job("job.yaml", overrides=[more]).solved == (0 if limit == 450_000 else 4)
    assert_same_numbers(OUT, run_job("job.yaml", "clean.h5", overrides=[more]))


def test_a_really_full_disk_keeps_the_finished_cases():
    job_file()
    run = shlex.join([*TFLAP, "run", "-o", "disk/job.h5"])
    fill = "head -c 9000k /dev/zero > disk/ballast"  # only root could make the disk larger instead
    done = in_a_private_mount("size=9160k", f"{fill}; {run}; echo status $?; rm disk/ballast; {run}")
    assert "No space left on device" in done.stderr and "status 2" in done.stdout
    assert done.returncode == 0 and "solved 0" in done.stdout


def test_a_read_only_folder_is_refused_before_any_work():
    job_file()
    if os.geteuid():
        Path("disk").mkdir(0o555)
        done = shell(*TFLAP, "run", "-o", "disk/job.h5", status=None)
    else:
        done = in_a_private_mount("ro", shlex.join([*TFLAP, "run", "-o", "disk/job.h5"]))
    assert done.returncode == 2 and "writable" in done.stderr and "cases in" not in done.stderr
