import pytest
from driving import CONFIGS, job_file, tflap
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tflap_hpc import TflapError
from tflap_hpc.job.reader import load_job

CLEAN = """\
# température
sweep:
  problem: exit_time
  beta: [0.5, 1.5]
  lambda: 0.5
  gamma: 2
  h: 0.015625
solver:
  rtol: 0.00000001
"""


def ids(text, *overrides):
    return [case.id for case in load_job(job_file(text), overrides).cases]


def sweep(**axes):
    axes = {"problem": "exit_time", "beta": "1", "h": "1/4"} | axes
    return "sweep:\n" + "".join(f"  {key}: {value}\n" for key, value in axes.items())


@pytest.mark.parametrize(
    "variant",
    [
        CLEAN.replace("0.00000001", "1e-8"),
        CLEAN.replace("0.00000001", "'1E-08'"),
        CLEAN.replace("0.015625", "1/64"),
        CLEAN.replace("0.015625", "2^-6"),
        CLEAN.replace("beta", "β").replace("lambda", "λ").replace("gamma", "γ"),
        CLEAN.replace("lambda", "lam"),
        CLEAN.upper(),
        CLEAN.replace(": 0", ":\t0").replace("solver", "\t\nsolver"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("[0.5, 1.5]", "[0.5,1.5,0.50]"),
        CLEAN.replace("[0.5, 1.5]", "{start: 0.5, stop: 1.5, num: 2}"),
        CLEAN.replace("[0.5, 1.5]", "{start: 0.5, stop: 1.9, step: 1}"),
        CLEAN.replace("  gamma: 2", "  <<: {gamma: 2, lambda: 9}"),
        f"---\n{CLEAN}...\n",
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "latin-1")),
    ],
)
def test_a_job_reads_the_same_however_it_was_typed_or_saved(variant):
    assert ids(variant) == ids(CLEAN)


def test_ids_are_those_that_existing_files_hold():
    assert ids(CLEAN) == ["cec742baa203da593", "c2c6a720613fd0ef1"]


@pytest.mark.parametrize(
    "change",
    [
        "sweep.beta=0.6",
        "sweep.lambda=0",
        "sweep.gamma=1.9",
        "sweep.h=1/32",
        "sweep.scheme=central",
        "sweep.normalization=tempered",
        "sweep.problem=bump2",
        "solver.rtol=1e-9",
        "solver.max_iterations=9",
        "solver.preconditioner=none",
    ],
)
def test_whatever_changes_a_result_changes_its_id(change):
    assert not set(ids(CLEAN, change)) & set(ids(CLEAN))


def test_nothing_else_changes_an_id():
    others = ["name=x", "store.solution=no", "probes=[[0,0]]", "slurm.nodes=2", "sweep.β=[1.5, 0.1+0.4]"]
    assert ids(CLEAN, *others) == ids(CLEAN)[::-1]


def test_ranges_hit_the_values_that_people_would_type():
    assert ids(sweep(beta="{start: 1, stop: 0.1, step: -0.3}")) == ids(sweep(beta="[1, 0.7, 0.4, 0.1]"))
    assert ids(sweep(beta="{start: 1/3, stop: 1, step: 1/3}"))[::2] == ids(sweep(beta="[1/3, 1]"))
    assert ids(sweep(h="{start: 1/8, stop: 1/64, num: 4, scale: log}")) == ids(sweep(h="[1/8,1/16,2^-5,1/64]"))


def test_gamma_does_not_multiply_other_schemes_and_bad_pairs_are_counted():
    job = load_job(job_file(sweep(beta="[0.5, 1.5]", gamma="[1, 1.5, 1 + beta/2]", scheme="[bilinear, central]")))
    assert len(job.cases) == 4 + 2
    assert job.notes == ("skipped 2 combination(s) with gamma <= beta",)


def test_an_override_reaches_every_block_or_one():
    assert len(load_job(CONFIGS / "paper.yaml", ["sweep.h=1/8"]).cases) == 32
    assert len(load_job(CONFIGS / "paper.yaml", ["sweep.0.h=1/8"]).cases) == 192 - 80
    with pytest.raises(TflapError, match=r"--set solver\.rtl.*did you mean 'rtol'"):
        load_job(CONFIGS / "paper.yaml", ["solver.rtl=1"])


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{k}: &a{k} [{f'*a{k - 1}, ' * 9}]\n" for k in range(1, 12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (sweep(lamda="1"), r"job.yaml:5: sweep.lamda: unknown key; did you mean 'lambda'"),
        (sweep() + "  beta: 2", r"job.yaml:5: duplicate key 'beta' \(also at job.yaml:3"),
        (sweep(β="1"), "duplicate of 'sweep.beta'"),
        (sweep(beta="[1, 2.5]"), r"job.yaml:3: sweep.beta\[1\].*0 < beta <= 2"),
        (sweep(beta=".nan"), "sweep.beta"),
        (sweep(beta="true"), "sweep.beta"),
        (sweep(beta=""), "sweep.beta: has no value"),
        (sweep(beta="[]"), "empty"),
        (sweep(lam="-1"), "lambda >= 0"),
        (sweep(gamma="2.5"), "gamma <= 2"),
        (sweep(gamma="1"), "no valid case, since gamma <= beta"),
        (sweep(h="0.3"), "does not divide the side 2; the nearest is 2/7"),
        (sweep(h="64"), "like 1/64"),
        (sweep(h="1e-300"), "cells a side"),
        (sweep(problem="bump"), "did you mean 'bump"),
        (sweep(beta="0,5"), "decimals take a point"),
        (sweep(beta="[0,5]"), "ambiguous; write 0.5"),
        (sweep(lam="[0,5]"), "ambiguous"),
        (sweep(lam="[0,5, 1,5]"), "ambiguous"),
        (sweep(lam="[1,5e-3]"), "ambiguous"),
        (sweep(lam="{start: 0,5, stop: 2, num: 2}"), "decimal comma"),
        (sweep(lam="0.5\n    - 0.2"), "several lines"),
        (sweep(lam="{start: 0, stop: 1, step: -1}"), "never gets"),
        (sweep() + "probes: [[0,5, 0]]", "two numbers"),
        (sweep() + "probes: [[2, 0]]", "outside the domain"),
        (sweep() + "solver: {rtol: 2}", "solver.rtol"),
        (sweep() + "solver: {max_iterations: 5.000}", "thousands"),
        (sweep() + "store: {solution: maybe}", "true or false"),
        (sweep() + "problems: {bump3: {source: 1}}", "already a problem"),
        (sweep() + "problems: {p: {source: z}}", "problems.p.source.*unknown name 'z'"),
        (sweep() + "problems: {p: {source: {file: no.npy}}}", "source.file.*no.npy"),
        (sweep() + "problems: {p: {source: 1, inside: x}}", "must be a condition"),
        (sweep() + "problems: {p: {exact: 1, inside: x < 0}}", "only on a rectangle"),
        (sweep() + "problems: {p: {source: 1, domain: {x: [1, 0]}}}", "lower end first"),
        (sweep() + "name: !!python/object/apply:os.getcwd []", "tag"),
        (sweep().replace("  ", "\t"), "job.yaml:2: .*tab"),
        (sweep() + "---\n" + sweep(), "second YAML document"),
        ((sweep() + "name: é").encode("latin-1"), "save as UTF-8"),
        ("sweep: [a\n", "not valid YAML"),
        ("sweep: {problem: bump3}", "'beta' is missing"),
        ("", "'sweep' is missing"),
        ("- 1", "key: value"),
        (bytes(range(1, 200)), "not a text file"),
        ("#" * 2**20 + "\n", "at most 1 MiB"),
        ("sweep: " + "[" * 100_000, "nested more than"),
        (BOMB, "more than 100,000 values"),
        ("sweep: &a [*a]", "alias"),
        (sweep(beta="{start: 0.1, stop: 1, num: 1e12}"), "more than the limit"),
        (sweep(beta="{start: 0.1, stop: 1, step: 1e-300}"), "more than the limit"),
        (sweep(beta="{start: 0.1, stop: 1, num: 1000}", lam="{start: 0, stop: 1, num: 1000}"), "1,000,000 cases"),
    ],
    ids=lambda value: repr(value)[-40:],
)
def test_a_bad_job_gets_one_line_and_nothing_is_written(text, message, tmp_path):
    with pytest.raises(TflapError, match=message):
        load_job(job_file(text))
    complaint = tflap("run", "job.yaml", status=2).stderr.splitlines()[-1]
    assert complaint.startswith("tflap: job.yaml")
    assert [path.name for path in tmp_path.iterdir()] == ["job.yaml"]


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, len(CLEAN)), st.integers(0, 6), st.text(":-[]{},&*!|>'\"#%?\n\t 01.e^/β\0", max_size=4))
def test_a_mistyped_job_is_read_or_refused_by_name(place, cut, typed):
    try:
        assert ids(CLEAN[:place] + typed + CLEAN[place + cut :])
    except TflapError as error:
        assert str(error).startswith("job.yaml")


@pytest.mark.parametrize(
    ("typed", "seconds"),
    [("12:00:00", 43200), ("1:30", 90), ("90", 5400), ("1-12", 129600), ("1-0:30", 88200), ("1h 30m", 5400)],
)
def test_times_have_slurms_meaning(typed, seconds):
    assert load_job(job_file(sweep() + f"slurm:\n  time: {typed}")).slurm.time == seconds
