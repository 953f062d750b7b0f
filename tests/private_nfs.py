"""A real NFS server and two clients, in a user-mode Linux guest that has only loopback.

The guest sees this machine's files read-only, except for one folder through which it gets scenarios.
"""

import os
import shlex
import shutil
import signal
import subprocess
import tempfile
import textwrap
from contextlib import contextmanager, suppress
from pathlib import Path

from driving import wait_until

TOOLS = ("linux.uml", "rpc.nfsd", "rpc.mountd", "rpcbind", "exportfs", "modprobe", "ip", "unshare")
SEARCH = os.environ["PATH"] + ":/usr/sbin:/sbin"
# NFS 3 and 4.2 with default caching, and NFS 3 with nocto and a cache of ten minutes.
MOUNTS = {"nfs3": "3", "nfs4.2": "4", "nocto": "lazy"}


def obstacle():
    if missing := [tool for tool in TOOLS if not shutil.which(tool, path=SEARCH)]:
        return f"the NFS guest needs user-mode-linux, nfs-kernel-server and kmod (no {', '.join(missing[:3])})"
    return "the NFS guest needs root" if os.geteuid() else ""


@contextmanager
def guest():
    """Yields the folder for `run`."""
    with tempfile.TemporaryDirectory(prefix="nfs", dir="/tmp") as name, Path(name, "console").open("w") as log:
        home = Path(name)
        exports = shlex.join([f"PATH={os.environ['PATH']}:{SEARCH}", f"EXCHANGE={home}"])
        script = shlex.quote(str(Path(__file__).with_name("nfs_guest.sh")))
        (home / "init").write_text(f"#!/bin/bash\nexport {exports}\nexec bash {script}\n")
        (home / "init").chmod(0o755)
        options = f"mem=1500M uml_dir={home} quiet root=/dev/root rootfstype=hostfs rootflags=/ ro init={home}/init"
        process = subprocess.Popen(
            [shutil.which("linux.uml", path=SEARCH), *options.split(), "con=null", "con0=null,fd:1"],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env=os.environ | {"TMPDIR": name},
            start_new_session=True,
        )
        try:
            wait_until(lambda: (home / "ready").exists() or process.poll() is not None)
            assert process.poll() is None, (home / "console").read_text()
            yield home
        finally:
            (home / "end").touch()
            with suppress(subprocess.TimeoutExpired):
                process.wait(10)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def run(home, mount, scenario):
    """Play a scenario (see nfs_clients.py) in a copy of the working directory, and return what it printed.

    Afterwards the folder `server` holds what the server had.
    """
    folder = Path(tempfile.mkdtemp(dir=home))
    shutil.copytree(".", folder, dirs_exist_ok=True)
    (folder / "mount").write_text(MOUNTS[mount])
    (folder / "next").write_text(textwrap.dedent(scenario))
    (folder / "next").rename(folder / "scenario")
    wait_until((folder / "status").exists, 240)
    said = (folder / "said").read_text()
    assert (folder / "status").read_text() == "0" and "Traceback" not in said, said
    shutil.move(folder / "server", "server")
    return said
