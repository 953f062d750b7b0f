"""A two-node Slurm in a network namespace that has only loopback. It needs root."""

import os
import secrets
import shlex
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from driving import wait_until

CLIENTS = ("sbatch", "srun", "salloc", "squeue", "scancel", "scontrol", "sinfo")
TOOLS = ("slurmctld", "slurmd", "munged", "unshare", "nsenter", "ip", *CLIENTS)
SEARCH = os.environ["PATH"] + ":/usr/sbin:/sbin"
FIRST_NODE = socket.gethostname().split(".")[0]  # mpiexec expects to find its own host's name


def obstacle():
    if missing := [tool for tool in TOOLS if not shutil.which(tool, path=SEARCH)]:
        return f"Slurm is not installed (no {', '.join(missing[:3])})"
    if os.geteuid() or subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        return "a private Slurm cluster needs root and network namespaces"
    return ""


def configuration(home, nodes):
    settings = {
        "ClusterName": "tflap",
        "SlurmctldHost": "localhost(127.0.0.1)",
        # MPICH names its shared memory after the step, and trips over what a killed one of that name left.
        "FirstJobId": 1 + secrets.randbelow(60_000_000),
        "SlurmUser": "root",
        "AuthInfo": f"socket={home}/munge.socket,cred_expire=5",  # a requeued job waits for this to pass
        "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
        "StateSaveLocation": home / "state",
        "SlurmdSpoolDir": home / "%n",
        "SlurmctldPidFile": home / "controller.pid",
        "SlurmdPidFile": home / "%n.pid",
        "TmpFS": home / "%n",
        "ProctrackType": "proctrack/linuxproc",
        "TaskPlugin": "task/none",
        "MpiDefault": "none",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU",
        "SlurmdParameters": "config_overrides",
        "SchedulerParameters": "sched_interval=1,batch_sched_delay=0",
        "ReturnToService": 2,
        "JobRequeue": 0,  # so a job must ask for it
        "MailProg": "/bin/true",
    }
    lines = [f"{key}={value}" for key, value in settings.items()]
    for port, node in enumerate(nodes, 7001):
        lines.append(f"NodeName={node} NodeHostname=localhost NodeAddr=127.0.0.1 Port={port} CPUs=4 RealMemory=4000")
    return "\n".join([*lines, "PartitionName=debug Nodes=ALL Default=YES MaxTime=60 State=UP", ""])


@contextmanager
def cluster():
    """Yields the environment in which Slurm's commands reach the cluster."""
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm", dir="/tmp")))
        home.chmod(0o755)
        nodes = [FIRST_NODE, "second"]
        for folder in ("bin", "state", *nodes):
            (home / folder).mkdir()
        (home / "slurm.conf").write_text(configuration(home, nodes))
        (home / "munge.key").write_bytes(os.urandom(128))
        (home / "munge.key").chmod(0o600)
        environment = {"SLURM_CONF": str(home / "slurm.conf"), "PATH": f"{home}/bin:{SEARCH}"}
        log = stack.enter_context((home / "daemons.log").open("w"))

        def start(*command):
            process = subprocess.Popen(command, env=os.environ | environment, stdout=log, stderr=log, cwd=home)
            stack.callback(process.wait, 30)
            stack.callback(process.terminate)
            return process

        def ask(*command):
            return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True).stdout

        # The daemons' name look-ups fail unless there is an address besides 127.0.0.1.
        network = "ip link set lo up && ip address add 127.0.0.2/8 dev lo && touch ready && exec sleep 7200"
        enter = ["nsenter", f"--net=/proc/{start('unshare', '--net', 'sh', '-c', network).pid}/ns/net"]
        wait_until((home / "ready").exists, 20)
        for name in CLIENTS:
            (home / "bin" / name).write_text(f'#!/bin/sh\nexec {shlex.join([*enter, shutil.which(name)])} "$@"\n')
            (home / "bin" / name).chmod(0o755)
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed")]
        start(*enter, "munged", "--foreground", f"--socket={home}/munge.socket", *files)
        wait_until((home / "munge.socket").exists, 20)
        start(*enter, "slurmctld", "-D", "-c")
        for node in nodes:
            start(*enter, "slurmd", "-D", "-N", node)
        wait_until(lambda: ask("sinfo", "-h", "-N", "-o", "%T").split() == ["idle", "idle"], 60)
        try:
            yield environment
        finally:
            ask("scancel", "--partition=debug")
            wait_until(lambda: not ask("squeue", "-h"), 90)
