"""A filter or an option changes what a command gives, or is refused. None is passed over."""

import csv
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from driving import job_file, require, shell, tflap
from scipy.io import loadmat

from tflap_hpc import open_results, run_job
from tflap_hpc.analysis import report
from tflap_hpc.analysis.figures import canvas
from tflap_hpc.analysis.figures.canvas import Choices
from tflap_hpc.analysis.figures.kinds import KINDS, figures
from tflap_hpc.cli.arguments import parser
from tflap_hpc.cli.main import main

PROBLEMS = {
    "flow": "{initial: 1 + x, times: [0.1, 0.5]}",
    "drum": "{eigenvalues: 3, domain: {x: [-1, 0.5]}}",
    "known": "{source: 1 + x, exact: 1 - x^2}",
    "line": "{initial: 1 + x, times: [0.1, 0.3, 0.5], domain: {interval: [-1, 1]}}",
}
# The file, and two settings that must give different output.
TRIALS = {
    "beta": ("known", ["--where", "beta=0.5"], ["--where", "beta=1"]),
    "time": ("flow", ["--where", "time=0.1"], ["--where", "time=0.5"]),
    "mode": ("drum", ["--where", "index=1"], ["--where", "index=2"]),
    "probe": ("known", ["--where", "index=0"], ["--where", "index=1"]),
    "measure": ("known", ["--measure", "error_l2"], ["--measure", "difference_l2"]),
    "column": ("known", ["--column", "u_max"], ["--column", "iterations"]),
    "x": ("known", ["--x", "h"], ["--x", "seconds"]),
    "y": ("known", ["--y", "h"], ["--y", "lambda"]),
    "at": ("known", ["--at", "x=0.25"], ["--at", "y=0.25"]),
    "title": ("known", ["--title", "One"], ["--title", "Two"]),
    "aspect": ("known", ["--aspect", "0.5"], ["--aspect", "1.5"]),
    "scale": ("known", ["--scale", "linear"], ["--scale", "log"]),
    "range": ("known", ["--range", "0.1", "1"], ["--range", "0.1", "2"]),
    "xlim": ("known", ["--xlim", "0.1", "0.4"], ["--xlim", "0.1", "0.8"]),
    "ylim": ("known", ["--ylim", "0.1", "0.4"], ["--ylim", "0.1", "0.8"]),
}
MEASURES = {"flow": "peak: true, levels: [0.2]", "drum": "levels: [0.2]", "known": "variance: true", "line": ""}
LOOK = "title aspect scale range xlim ylim"
OWN_FILE = {"plot modes": "drum", "plot snapshots": "flow", "plot path": "flow", "plot levels": "flow"}
OWN_FILE["plot history"] = "line"
# What each command honours. It must refuse the rest.
HONOURED = {
    "table": "beta time mode probe measure",
    "table --measure values": "beta time mode probe measure",
    "table --measure difference": "beta measure",
    "report": "beta time mode probe",
    "export": "beta",
    "export -o out.h5": "beta",
    "export --quantities": "beta time mode probe",
    "export --fields --format csv -o out": "beta time mode",
    "export --fields --format mat -o out": "beta time mode",
    "export --fields --format vtk -o out": "beta time mode",
    "verify": "",
    "plot convergence": f"beta measure x {LOOK}",
    "plot convergence --measure integral": f"beta time measure x {LOOK}",
    "plot values --x h": f"beta time mode probe {LOOK}",
    "plot modes": f"beta mode {LOOK}",
    "plot snapshots": f"beta time {LOOK}",
    "plot history": f"beta {LOOK}",
    "plot solution": f"beta time mode {LOOK}",
    "plot surface": f"beta time mode {LOOK}",
    "plot section": f"beta time mode at {LOOK}",
    "plot source": LOOK,
    "plot error": f"beta {LOOK}",
    "plot residuals": f"beta {LOOK}",
    "plot heatmap": "beta measure column y title scale range",
    "plot heatmap --column integral": "beta time column y title scale range",
    "plot timeline": "beta title",
    "plot path": "beta title aspect xlim ylim",
    "plot levels": "beta time title aspect xlim ylim",
    "plot variance": f"beta {LOOK}",
}
UNTESTED = {
    ("plot source", "beta"),  # the source is the same for both
    ("plot values --x h", "x"),  # here and below, one setting of the trial is refused, and the other is not
    ("plot heatmap", "x"),
    *(
        (f"plot {kind} integral", trial)
        for kind in ("convergence --measure", "heatmap --column")
        for trial in ("probe", "x")
    ),
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    for name, problem in PROBLEMS.items():
        sweep = "sweep: {problem: p, beta: [0.5, 1], h: [1/2, 1/4, 1/8]}"
        sweep += "\nprobes: [[0, 0], [0.25, 0.25]]" * (name != "line")
        sweep += f"\nmeasure: {{{MEASURES[name]}}}"
        run_job(job_file(f"problems: {{p: {problem}}}\n{sweep}", folder / f"{name}.yaml"), folder / f"{name}.h5")
    return folder


def output_of(command, file, options, monkeypatch, capsys):
    """All that it prints and writes, or None if it is refused."""
    monkeypatch.setattr("tflap_hpc.ranks.tuning.tune", lambda: None)
    for module in (report, canvas):
        monkeypatch.setattr(module, "rendered", lambda figure, *_, **__: repr(drawn(figure)).encode())
    folder = Path(str(len(list(Path().iterdir())))).absolute()
    folder.mkdir()
    shutil.copy(file, folder / "r.h5")
    with monkeypatch.context() as patch:
        patch.chdir(folder)
        name, *rest = command.split()
        try:
            status = main([name, "r.h5", *rest, *options])
        except SystemExit as exit:
            status = exit.code
    said = capsys.readouterr()
    if status:
        assert status == 2 and said.err
        return None
    if (folder / "out.h5").exists():
        return open_results(folder / "out.h5")["case_id"].tolist()
    return [said.out, *(path.read_bytes() for path in sorted(folder.rglob("*.*")) if path.suffix != ".h5")]


def drawn(figure):
    """The numbers in a figure and its look, without its words, unless they are a title that was asked for."""
    panels = figure.get_axes()
    arrays = [image.get_array() for panel in panels for image in panel.images]
    arrays += [line.get_xydata() for panel in panels for line in panel.lines]
    arrays += [each.get_array() for panel in panels for each in panel.collections if each.get_array() is not None]
    arrays += [path.vertices for panel in panels for each in panel.collections for path in each.get_paths()]
    scales = [each.norm for panel in panels for each in (*panel.images, *panel.collections)]
    looks = [(panel.get_box_aspect(), panel.get_yscale(), panel.get_xlim(), panel.get_ylim()) for panel in panels]
    looks += [(type(scale).__name__, scale.vmin, scale.vmax) for scale in scales]
    titles = {part.get_suptitle() for part in (figure, *figure.subfigs)} & {"One", "Two"}
    return [np.ma.filled(array, np.nan).tobytes() for array in arrays], repr(looks), titles


def test_the_table_has_every_command_every_kind_of_figure_and_every_option_of_plot():
    commands = parser()._subparsers._group_actions[0].choices
    analysing = {name for name, sub in commands.items() if sub.get_default("module") == "analyse"}
    assert {command.split()[0] for command in HONOURED} == analysing
    assert {command.split()[1] for command in HONOURED if command.startswith("plot")} == set(KINDS)
    assert set(Choices._fields) <= set(TRIALS)


@pytest.mark.slow
@pytest.mark.parametrize("command", HONOURED)
def test_each_filter_and_option_is_honoured_or_refused(command, files, monkeypatch, capsys):
    found = {}
    for trial, (name, *settings) in TRIALS.items():
        if (command, trial) not in UNTESTED:
            file = files / f"{OWN_FILE.get(command, name) if trial in ('beta', *LOOK.split()) else name}.h5"
            first, second = (output_of(command, file, options, monkeypatch, capsys) for options in settings)
            found[trial] = (
                "refused" if first is None or second is None else "ignored" if first == second else "honoured"
            )
    assert found == {trial: "honoured" if trial in HONOURED[command].split() else "refused" for trial in found}


@pytest.mark.parametrize(
    ("name", "chosen", "kind", "words", "layer"),
    [
        ("flow", "time=0.1", "solution", "t = 0.1", 0),
        ("flow", "beta=1", "solution", "t = 0.5", 1),
        ("flow", "time=0.1", "snapshots", "t = 0.1", 0),
        ("drum", "index=2", "solution", "mode 2", 2),
        ("drum", "index=2", "modes", "eigenvalue 2 = ", 2),
    ],
)
def test_a_figure_shows_and_names_the_chosen_time_or_mode(files, name, chosen, kind, words, layer):
    results = open_results(files / f"{name}.h5").where("beta=1", chosen)
    ((_, figure),) = figures(results, [kind], Choices())
    (panel,) = [panel for panel in figure.get_axes() if panel.images]
    stack = results[-1].history if name == "flow" else results[-1].modes
    assert words in panel.get_title().replace("\u00a0", " ")
    np.testing.assert_array_equal(panel.images[0].get_array().T[2:-2, 2:-2], stack[layer])


def test_a_section_and_an_export_are_of_the_chosen_time(files):
    results = open_results(files / "flow.h5").where("beta=1", "time=0.1")
    ((_, figure),) = figures(results, ["section"], Choices())
    assert "t = 0.1" in figure.axes[0].get_ylabel()
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata()[1:-1], results[-1].history[0, :, 7])
    tflap("export", files / "flow.h5", "--where", "time=0.1", "--fields", "--format", "mat", "-o", "beta0.5")
    saved = loadmat(f"beta0.5/{results[-1].case_id}.mat")
    assert saved["times"].tolist() == [[0.1]] and (saved["u"] == results[-1].history[0]).all()


def test_words_that_people_type_work(files):
    tflap("plot", files / "known.h5", "--x", "beta", "values", "-o", "beta0.5")
    assert Path("beta0.5/known-values.png").exists()
    assert "merged 6" in tflap("collect", "new.h5", "--from", files / "known.h5").stdout
    assert len({tflap("table", "new.h5", "--measure", word).stdout for word in ("value", "values")}) == 1
    assert "`tflap plot FILE values`" in tflap("plot", "new.h5", "--measure", "value", status=2).stderr
    tflap("init", "Ring")
    assert "ring" in Path("Ring.yaml").read_text()
    with pytest.raises(SystemExit):
        tflap("submit", "Ring.yaml", "--dry-run", "--wait")


def test_large_coordinates_and_close_values_stay_apart():
    probes = [[462032, 5250032], [462032, 5250028], [462032, 5250034]]
    job_file(
        "problems: {p: {parameters: {a: 1}, initial: a, times: [1, 1.0000001], "
        f"domain: {{x: [462000, 462064], y: [5250000, 5250064]}}}}}}\nprobes: {probes}\n"
        "sweep: {problem: p, beta: 1, a: [1, 1.0000000001], h: [16, 8]}"
    )
    results = open_results(run_job("job.yaml"))
    _, header, _, *rows = tflap("table", results.path, "--measure", "values").stdout.splitlines()
    assert re.findall(r"u\((\d+), (\d+)\)", header) == [tuple(map(str, point)) for point in probes]
    assert [row.split()[:2] for row in rows[:4]] == [[a, t] for a in ("1", "1.0000000001") for t in ("1", "1.0000001")]
    assert list(map(float, re.findall(r"0\.\d{5,}", rows[1])[-3:])) == pytest.approx(results[1].probe_value, rel=1e-7)
    assert tflap("table", results.path).stdout.count("(462032, 5250028), t = 1.0000001") == 2
    assert len(results.where("a=1")) == 2
    (_, values), (_, snapshots) = figures(results, ["values", "snapshots"], Choices(x="a"))
    assert len({panel.get_ylabel() for panel in values.axes}) == 4
    assert len({panel.get_title() for panel in snapshots.get_axes() if panel.images}) == 2
    exported = csv.DictReader(tflap("export", results.path, "--quantities").stdout.splitlines())
    assert {row["y"] for row in exported} == {"", *(f"{y}.0" for _, y in probes)}


@pytest.mark.external
@pytest.mark.slow
def test_a_wide_table_fits_a_latex_page():
    require("" if shutil.which("pdflatex") else "needs pdflatex (texlive-latex-base)")
    probes = [[k / 40, -k / 50] for k in range(9)]
    job_file(
        f"sweep: {{problem: exit_time, scheme: fitted, beta: [0.5, 1], h: [1/4, 1/8, 1/16, 1/32]}}\nprobes: {probes}"
    )
    file = run_job("job.yaml").output
    tables = "".join(tflap("table", file, "--format", "latex", *more).stdout for more in ([], ["--measure", "values"]))
    Path("page.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}")
    assert "Overfull" not in shell("pdflatex", "-interaction=nonstopmode", "page.tex").stdout
    assert all(tables.count(f"({x:g}, {y:g})") == 3 for x, y in probes[1:])


@pytest.mark.external
def test_octave_reads_a_greek_name_whole():
    require("" if shutil.which("octave-cli") else "needs Octave")
    job_file("problems: {ρ-lake: {parameters: {ρ: 2}, source: ρ}}\nsweep: {problem: ρ-lake, beta: 1, h: 1/2}")
    tflap("export", run_job("job.yaml").output, "--fields", "--format", "mat", "-o", "out")
    (path,) = Path("out").glob("*.mat")
    script = f"load {path}; disp([info.problem '|' info.parameter_names{{1}} '|'])"
    assert shell("octave-cli", "--norc", "--eval", script, env={"LC_ALL": "C.UTF-8"}).stdout == "ρ-lake|ρ|\n"
    assert loadmat(path, simplify_cells=True)["info"]["problem"] == "ρ-lake"
