import pytest
from driving import job_file

from tflap_hpc import run_job

ODD = "=1+<b>&_%$x^$|\\"


@pytest.fixture(scope="session")
def troubled(tmp_path_factory):
    """Half a sweep, with an odd name, failed cases and unconverged ones."""
    folder = tmp_path_factory.mktemp("troubled")
    job = job_file(
        f"name: '<script>alert(1)</script>'\nproblems: {{'{ODD}': {{source: 1/(x - 1/8)}}}}\n"
        f"sweep: {{problem: [bump3, '{ODD}'], beta: [0.3, 0.6, 1.9], h: [1/3, 1/4, 1/6, 1/8, 1/12, 1/24]}}\n"
        "solver: {preconditioner: none, max_iterations: 35}\nprobes: [[0, 0]]",
        folder / "job.yaml",
    )
    for share in range(3):
        run_job(job, folder / "troubled.h5", shard=(share, 4))
    return folder / "troubled.h5"
