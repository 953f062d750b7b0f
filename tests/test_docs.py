"""Runs the examples of the README and docs/.

In order, each `sh` block is run, each `python` block executed and each `yaml` block read as a job; a
`text` block must be part of what they printed. `bash` blocks install, or need a cluster, and are not run.
"""

import re
import shutil
import sys

import numpy as np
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
    np.save("rain.npy", np.ones((3, 3)))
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


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.+)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_to_a_heading_in_it(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{name}#{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_modules_that_a_page_names_exist(page):
    names = re.findall(r"`([a-z_/]+\.py)`", page.read_text())
    assert [name for name in names if not any((folder / name).exists() for folder in (ROOT, ROOT / "tflap_hpc"))] == []


def test_the_glossary_names_real_classes():
    code = "".join(path.read_text() for path in ROOT.glob("tflap_hpc/**/*.py"))
    names = re.findall(r"^(?:class )?([A-Z]\w+)(?: = |[(:])", code, re.MULTILINE)
    glossary = (ROOT / "docs/development.md").read_text().partition("## Glossary")[2].partition("\n## ")[0]
    assert {"Case", "Series"} <= set(re.findall(r"`([A-Z][a-z]\w+)`", glossary)) <= set(names)


def test_every_column_is_documented():
    page = (ROOT / "docs/result-file.md").read_text()
    assert [
        name for name in COLUMNS | PROBE_COLUMNS | QUANTITY_COLUMNS if f"`{name.removeprefix('rate_')}`" not in page
    ] == []
