"""Runs inside the NFS guest, and executes the scenarios that the tests send.

Python starts slowly there, so tflap is loaded once and each client is a fork. A scenario may use this
module's names, and two more: OUT is a result file as the clients see it, and SERVED as the server does.
"""

import ctypes
import importlib
import os
import pkgutil
import shutil
import signal
import socket
import subprocess
import sys
import time
import traceback
from contextlib import nullcontext
from pathlib import Path

import threadpoolctl

import tflap_hpc
from tflap_hpc.cli.main import main
from tflap_hpc.sweep.provenance import versions

HOST = Path("/mnt/host")
NEW_HOST_NAME_AND_MOUNTS = 0x04020000


def fork(action):
    sys.stdout.flush()
    if pid := os.fork():
        return pid
    try:
        status = action() or 0
    except BaseException:
        traceback.print_exc()
        status = 99
    sys.stdout.flush()
    os._exit(status)


def wait(pid):
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def on(client, action):
    """Start `action` on a client, which sees the export at /mnt/shared, as every node of a cluster would."""

    def as_client():
        assert ctypes.CDLL(None).unshare(NEW_HOST_NAME_AND_MOUNTS) == 0
        socket.sethostname(f"node{client}")
        subprocess.run(["mount", "-n", "--bind", f"/mnt/{client}{os.environ['MOUNT']}", "/mnt/shared"], check=True)
        return action()

    return fork(as_client)


def command(arguments, before=None, do=None):
    """`do` is called just ahead of the first call of `before`, a dotted name."""
    if before:
        path, _, name = before.rpartition(".")
        owner = pkgutil.resolve_name(path)
        original = getattr(owner, name)

        def hooked(*values, **keywords):
            setattr(owner, name, original)
            do()
            return original(*values, **keywords)

        setattr(owner, name, hooked)
    return main(list(map(str, arguments)))


def tflap(client, *arguments, **hook):
    return on(client, lambda: command(arguments, **hook))


def on_both(*arguments, **hook):
    """Run the command with rank 0 on client a and rank 1, which has the hook, on b; returns the worst status.

    mpiexec starts two place-holders, whose environment and connection to it the forks take over.
    """
    script = "env -0 > next-$PMI_ID; mv next-$PMI_ID env-$PMI_ID; until [ -e end ]; do sleep 0.5; done"
    launcher = subprocess.Popen(["mpiexec", "-pmi-port", "-n", "2", "sh", "-c", script], stdin=subprocess.DEVNULL)

    def rank(client, number):
        after(f"env-{number}")
        os.environ.update(line.split("=", 1) for line in Path(f"env-{number}").read_text().split("\0") if line)
        Path(f"pid-{client}").write_text(str(os.getpid()))
        status = command(arguments, **(hook if number else {}))
        sys.modules["mpi4py.MPI"].Finalize()
        return status

    first, second = on("a", lambda: rank("a", 0)), on("b", lambda: rank("b", 1))
    if died := wait(second):
        os.kill(first, signal.SIGKILL)  # as a launcher would
    status = wait(first)
    Path("end").touch()
    launcher.wait()
    for name in ("env-0", "env-1", "end"):
        os.unlink(name)
    return died or status


def after(name):
    while not Path(name).exists():
        time.sleep(0.01)


def play(folder):
    os.setpgrp()
    os.chdir(folder)
    log = os.open("said", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    os.dup2(log, 1)
    os.dup2(log, 2)
    signal.alarm(200)
    os.environ["MOUNT"] = Path("mount").read_text()
    names = {"OUT": Path("/mnt/shared", folder.name, "r.h5"), "SERVED": Path("/mnt/server", folder.name, "r.h5")}
    exec(Path("running").read_text(), globals() | names)


if __name__ == "__main__":
    for module in pkgutil.walk_packages(tflap_hpc.__path__, "tflap_hpc."):
        if ".analysis." not in module.name and not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    versions()  # it and the search for BLAS take seconds here, and are the same in every fork
    threadpoolctl.threadpool_limits(1)
    threadpoolctl.threadpool_limits = lambda _: nullcontext()
    (HOST / "ready").touch()
    while not (HOST / "end").exists():
        for scenario in HOST.glob("*/scenario"):
            folder = scenario.rename(scenario.with_name("running")).parent
            served = Path("/mnt/server", folder.name)
            served.mkdir()
            status = wait(fork(lambda folder=folder: play(folder)))
            subprocess.run(["cp", "-r", served, folder / "server"], check=True)
            shutil.rmtree(served)
            (folder / "next").write_text(str(status))
            (folder / "next").rename(folder / "status")
        time.sleep(0.1)
