"""Two real NFS clients, `a` and `b`, work on one output."""

from functools import partial
from pathlib import Path

import private_nfs
import pytest
from driving import ENDLESS, SMALL, assert_close_numbers, job_file, require

from tflap_hpc import run_job

pytestmark = [pytest.mark.nfs, pytest.mark.slow]

RESULT = Path("server/r.h5")
ALL_MOUNTS = pytest.mark.parametrize("mount", private_nfs.MOUNTS)
BEFORE_SOLVING = "before='tflap_hpc.sweep.stages.work_through'"
BEFORE_MERGE = "before='tflap_hpc.ranks.tuning.release_memory'"
BEFORE_COMMIT = "before='tflap_hpc.store.merging.claim:Claim.commit'"


@pytest.fixture(scope="module")
def home():
    require(private_nfs.obstacle())
    with private_nfs.guest() as home:
        yield home


@pytest.fixture(params=["nfs3", "nfs4.2"])
def mount(request):
    return request.param


@pytest.fixture
def guest(home, mount):
    """Beside job.yaml, old.h5 holds the job's coarsest cases."""
    run_job(job_file(SMALL), "old.h5", overrides=["sweep.h=1/4"])
    return partial(private_nfs.run, home, mount)


def assert_complete():
    """The guest may pick other vector instructions than the host."""
    assert_close_numbers(RESULT, run_job("job.yaml", "clean.h5"))
    assert not Path("server/r.h5.parts").exists()


@ALL_MOUNTS
@pytest.mark.parametrize("exists", [False, True], ids=["new", "existing"])
def test_a_shard_keeps_what_the_other_client_merged_since_it_looked(guest, exists):
    said = guest(f"""
        if {exists}:
            shutil.copy("old.h5", SERVED)
            os.link(SERVED, SERVED.with_name("backup.h5"))  # so that a client's old handle still opens it
        SERVED.with_name("r.h5.parts").mkdir()
        third = SERVED.with_name("r.h5.parts") / "part@nodec@1@live.tmp"  # a third task keeps the folder in being
        third.touch()
        other = lambda: wait(tflap("b", "run", "--shard", "1/2", "-o", OUT))
        assert wait(tflap("a", "run", "--shard", "0/2", "-o", OUT, {BEFORE_SOLVING}, do=other)) == 0
        third.unlink()
        third.parent.rmdir()
    """)
    assert said.count("6 of 6 cases converged") == 2
    assert_complete()


def test_shards_that_merge_at_once_keep_each_others_cases(guest):
    guest(f"""
        def shard(client, other, share):
            meet = lambda: (Path(client).touch(), after(other))
            return tflap(client, "run", "--shard", share, "-o", OUT, {BEFORE_MERGE}, do=meet)
        assert list(map(wait, [shard("a", "b", "0/2"), shard("b", "a", "1/2")])) == [0, 0]
    """)
    assert_complete()


@pytest.mark.parametrize(("fate", "status"), [("SIGKILL", -9), ("SIGSTOP", 0)])
def test_the_other_client_takes_over_from_a_merge_that_is_killed_or_stalls(guest, fate, status):
    guest(f"""
        shutil.copy("old.h5", SERVED)
        strike = lambda: (Path("struck").touch(), os.kill(os.getpid(), signal.{fate}))
        first = tflap("a", "run", "--shard", "0/2", "-o", OUT, {BEFORE_COMMIT}, do=strike)
        after("struck")
        assert SERVED.read_bytes() == Path("old.h5").read_bytes()
        tflap_hpc.store.merging.claim._SILENCE = 1
        assert wait(tflap("b", "run", "--shard", "1/2", "-o", OUT)) == 0
        os.kill(first, signal.SIGCONT)
        assert wait(first) == {status}
    """)
    assert_complete()


def test_a_reader_keeps_its_version_or_is_told_that_it_was_replaced(guest, mount):
    run_job("job.yaml", "old.h5", overrides=["sweep.h=1/128"])
    said = guest("""
        def read():
            with tflap_hpc.open_results(OUT) as results:
                assert wait(tflap("b", "run", "-o", OUT)) == 0
                Path("/proc/sys/vm/drop_caches").write_text("1")
                try:
                    print("kept", sum(case.u.any() for case in results))
                except tflap_hpc.TflapError as error:
                    print(error)
            print("then", len(tflap_hpc.open_results(OUT)))
        shutil.copy("old.h5", SERVED)
        wait(on("a", read))
    """)
    assert "was replaced by a newer version" in said or (mount == "nfs4.2" and "kept 8" in said)
    assert "then 16" in said and "damaged" not in said


@ALL_MOUNTS
def test_a_table_is_not_written_over_a_result_file_that_the_client_has_not_seen(guest):
    said = guest("""
        out = OUT.with_suffix(".txt")
        appear = lambda: out.exists() or shutil.copy("old.h5", SERVED.with_suffix(".txt"))
        assert wait(tflap("a", "table", "old.h5", "-o", out, before="tflap_hpc.cli.analyse.save", do=appear)) == 2
    """)
    assert "left untouched" in said and RESULT.with_suffix(".txt").read_bytes() == Path("old.h5").read_bytes()


@pytest.mark.mpi
def test_ranks_on_both_clients_merge_survive_a_kill_and_a_full_disk_and_stop_on_request(guest):
    """One test, since starting ranks in the guest is slow."""
    job = job_file(SMALL.replace("1/16", "1/16, 1/64"))
    run_job(job, "old.h5", overrides=["sweep.h=[1/16]"])
    run_job(job, "old.h5", merge=False)
    job_file(ENDLESS.replace("1024", "512"), "endless.yaml")
    said = guest("""
        shutil.copy("old.h5", SERVED)
        shutil.copytree("old.h5.parts", f"{SERVED}.parts")
        put = "tflap_hpc.store.parts.extents:Filler.put"
        assert on_both("collect", OUT, before=put, do=lambda: os.kill(os.getpid(), 9)) != 0
        assert SERVED.read_bytes() == Path("old.h5").read_bytes()

        ballast = SERVED.with_name("ballast")
        fill_up = lambda: subprocess.run(["cp", "/dev/zero", ballast], stderr=subprocess.DEVNULL)
        assert on_both("collect", OUT, before=put, do=fill_up) == 2
        ballast.unlink()
        assert SERVED.read_bytes() == Path("old.h5").read_bytes()

        assert on_both("collect", OUT, before=put, do=lambda: print("client b copies", flush=True)) == 0
        for client in "ab":
            assert wait(on(client, lambda: OUT.read_bytes() != SERVED.read_bytes())) == 0

        warn = lambda: os.kill(int(Path("pid-a").read_text()), signal.SIGUSR1)
        stopped = OUT.with_name("stopped.h5")
        assert on_both("run", "endless.yaml", "-o", stopped, before="tflap_hpc.sweep.batch.solve_case", do=warn) == 75
    """)
    assert "client b copies" in said and "No space left on device" in said
    assert "0 of 3 cases converged, 0 failed, 3 left" in said  # so rank 1 did not go on to the end of its case
    assert_complete()
