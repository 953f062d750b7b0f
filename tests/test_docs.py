"""Runs the examples of the README and docs/.

In order, each `sh` block is run, each `python` block executed and each `yaml` block read as a job; a
`text` block must be part of what they printed. `bash` blocks install, or need a cluster, and are not run.
"""

import re
import shutil
import sys

import pytest
from driving import CONFIGS, ROOT, job_file, shell

from tflap_hpc.job.reader import load_job
from tflap_hpc.store.schema import COLUMNS, PROBE_COLUMNS, QUANTITY_COLUMNS

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"^```(sh|python|yaml|text)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_examples_run(page):
    shutil.copytree(CONFIGS, "configs")
    printed = ""
    for language, code in blocks(page):
        if language == "sh":
            printed += shell("bash", "-e", "-c", code).stdout
        elif language == "python":
            printed += shell(sys.executable, "-c", code).stdout
        elif language == "yaml":
            assert load_job(job_file(code)).cases
        else:
            assert code in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_column_is_documented():
    page = (ROOT / "docs/result-file.md").read_text()
    assert [
        name for name in COLUMNS | PROBE_COLUMNS | QUANTITY_COLUMNS if f"`{name.removeprefix('rate_')}`" not in page
    ] == []
