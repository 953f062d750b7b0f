import os
import pty
import subprocess
import sys

import pytest
from driving import (
    CONFIGS,
    TFLAP,
    job_file,
    shell,
)


@pytest.mark.slow
def test_a_terminal_gets_a_bar_and_a_log_gets_lines():
    assert "\x1b" not in shell(*TFLAP, "run", job_file(), "-o", "log.h5").stderr
    ours, theirs = pty.openpty()
    subprocess.run([*TFLAP, "run"], stderr=theirs, check=True, env=os.environ | {"TERM": "xterm", "LANG": "C.UTF-8"})
    assert "━" in os.read(ours, 10**5).decode(errors="replace")
    os.close(ours)
    os.close(theirs)


def test_help_loads_no_heavy_library():
    loaded = shell(sys.executable, "-X", "importtime", *TFLAP[1:], "--help").stderr
    assert "argparse" in loaded
    assert not any(name in loaded for name in ("numpy", "scipy", "mpi4py", "matplotlib", "h5py"))


def test_the_help_of_init_lists_the_shipped_jobs():
    said = shell(*TFLAP, "init", "--help").stdout
    assert all(f"\n  {path.stem} " in said for path in CONFIGS.glob("*.yaml")) and "against its aspect ratio" in said
