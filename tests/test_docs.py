"""Runs the examples of the README and docs/.

In order, each `sh` block is run, each `python` block executed and each `yaml` block read as a job; a
`text` block must be part of what they printed. `bash` blocks install, or need a cluster, and are not run.
"""

import re
import shutil
import sys

import numpy as np
import pytest
import yaml
from driving import CONFIGS, ROOT, job_file, shell

from tflap_hpc import solve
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


def test_each_job_of_the_gallery_is_the_one_that_its_commands_run():
    shutil.copytree(CONFIGS, "configs")
    found = [block for block in blocks(ROOT / "docs/gallery.md") if block[0] != "python"]
    assert [language for language, _ in found] == ["yaml", "sh"] * (len(found) // 2) != []
    for (_, text), (_, commands) in zip(found[::2], found[1::2], strict=True):
        shown, shipped = load_job(job_file(text)), load_job(re.search(r"tflap run (\S+)", commands)[1])
        assert (shown.probes, shown.functionals, shown.labels) == (shipped.probes, shipped.functionals, shipped.labels)
        assert shown.refine_for == shipped.refine_for
        for a, b in zip(shown.cases, shipped.cases, strict=True):
            assert (a.id, a.series.accuracy) == (b.id, b.series.accuracy)


def test_an_amplitude_scales_the_intensity_and_the_tempering_as_the_model_says():
    """σL leaves a disk of radius σ when L leaves the unit disk."""
    sigma, beta, lam = 0.25, 1.3, 2
    plain, scaled = (
        solve(1, beta, lam / size, intensity=size**beta, inside=f"hypot(x, y) < {size}", accuracy=1e-4, probes=[(0, 0)])
        for size in (1, sigma)
    )
    assert scaled.limits["probe_0"].value == pytest.approx(plain.limits["probe_0"].value, 2e-4)


def test_the_citation_is_that_of_the_readme():
    paper = yaml.safe_load((ROOT / "CITATION.cff").read_text())["preferred-citation"]
    readme = " ".join((ROOT / "README.md").read_text().replace("\n>", "").split())
    assert paper["title"] in readme and paper["url"] in readme
