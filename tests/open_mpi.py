"""Debian's Open MPI in place of the wheel's MPICH, run as an ordinary user, since it refuses root."""

import os
import shutil

LIBRARY = "libmpi.so.40"
MPIEXEC = "mpiexec.openmpi"
# In a user namespace root has an ordinary user's id, and still reaches its own files.
AS_USER = ["unshare", "--map-user=1000", "--map-group=1000"] * (os.geteuid() == 0)
ON_LOOPBACK = ["OMPI_MCA_oob_tcp_if_include=lo", "OMPI_MCA_btl_tcp_if_include=lo"]
PREFIX = [*AS_USER, "env", f"MPI4PY_LIBMPI={LIBRARY}", *ON_LOOPBACK]


def obstacle():
    return "" if shutil.which(MPIEXEC) else "Open MPI is not installed (openmpi-bin)"
