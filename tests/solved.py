"""What the tests of the equations share."""

import numpy as np
from driving import job_file

from tflap_hpc import TemperedLaplacian, open_results, run_job
from tflap_hpc.problems.outlines import outline_from

DISK = {"scheme": "fitted", "inside": "x^2 + y^2 < 1"}
L_SHAPE = [[-1, -1], [1, -1], [1, 0], [0, 0], [0, 1], [-1, 1]]


def on_the_disk(keys, beta, meshes="[1/32, 1/64, 1/128, 1/256]", probes="[[0, 0]]"):
    """The finest case of a series."""
    job_file(
        f"problems: {{p: {{{keys}, inside: {DISK['inside']}}}}}\nprobes: {probes}\n"
        f"sweep: {{problem: p, scheme: fitted, beta: {beta}, h: {meshes}}}"
    )
    return open_results(run_job("job.yaml", quiet=True))[-1]


def dense(inside, beta, lam, h, scheme):
    """The matrix on the nodes inside, from the weights alone."""
    i, j = np.nonzero(inside)
    return TemperedLaplacian(beta, lam, h=h, scheme=scheme).weights[abs(i[:, None] - i), abs(j[:, None] - j)]


def polygon_from(given):
    return outline_from(given).polygon
