import re
import sys
from pathlib import Path

import pytest
from driving import ROOT, shell

PIP = ["env", "PYTHONWARNINGS=", sys.executable, "-m", "pip", "--quiet"]  # its own deprecations are not ours
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"]


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installation_outside_the_checkout_has_all_that_it_needs(origin, tmp_path):
    if origin == "wheel":
        shell(*PIP, "wheel", *OFFLINE, ROOT)
        requirement = next(Path().glob("*.whl"))
    elif (ROOT / ".git").exists():
        requirement = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("not a git checkout")
    site = tmp_path / "site"
    shell(*PIP, "install", *OFFLINE, "--target", site, requirement)
    environment = {"PYTHONPATH": str(site)}
    where = shell(sys.executable, "-c", "import tflap_hpc; print(tflap_hpc.__file__)", env=environment)
    assert where.stdout.startswith(str(site)) and (site / "tflap_hpc/py.typed").exists()
    description = next(site.glob("*.dist-info/METADATA")).read_text()  # which a package index shows by itself
    assert "tempered fractional Poisson problem, −" in description and not re.search(r"]\((?!https:)", description)

    def tflap(*arguments, status=0):
        return shell(site / "bin/tflap", *arguments, env=environment, status=status).said

    tflap("init")
    assert "left untouched" in tflap("init", status=2)
    assert "12 of 12 cases converged" in tflap("run")
    assert "16 of 464" in tflap("verify", "results/job.h5")
    assert "srun" in tflap("submit", "--dry-run")
    assert "job.html" in tflap("report", "results/job.h5")
    tflap("init", "paper")
    assert Path("paper.yaml").read_text() == (ROOT / "configs/paper.yaml").read_text()
