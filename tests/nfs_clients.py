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
from pathlib import Path

import tflap_hpc
from tflap_hpc.cli.main import main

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


def tflap(client, *arguments, before=None, do=None):
    """Start the command. `do` is called just ahead of the first call of `before`, a dotted name."""

    def command():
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

    return on(client, command)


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
