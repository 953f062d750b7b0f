"""The commands and their options."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path

from ..job.starter import summaries
from ..version import __version__

_EXIT = "exit status: 0 all converged; 1 a case failed, an accuracy was not reached or verify found a mismatch; "
_EXIT += "2 bad input; 75 stopped, resumable"
_KINDS = (
    "convergence, values, path, levels, modes, snapshots, history, solution, variance, source, error, surface, "
    "section, residuals, heatmap, timeline"
)


def _positive(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"expected a whole number from 1, not {text!r}")
    return int(text)


def _rate(text: str) -> float:
    match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?([MGT])(?:I?B)?(?:/S)?", text.upper())
    if not (match and float(match[1])):
        raise argparse.ArgumentTypeError(f"expected bytes a second, like 500M or 10G, not {text!r}")
    return float(match[1]) * 1024 ** ("MGT".index(match[2]) + 2)


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,7})/([0-9]{1,7})", text)
    if not match:
        raise argparse.ArgumentTypeError(f"expected INDEX/COUNT, like 0/4, not {text!r}")
    return int(match[1]), int(match[2])


def parsed(argv: Sequence[str] | None) -> argparse.Namespace:
    """Parse the command line. A kind of figure may also come after an option, which argparse alone does not allow."""
    top = parser()
    arguments, rest = top.parse_known_args(argv)
    if rest and (arguments.command != "plot" or any(word.startswith("-") for word in rest)):
        top.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:
        arguments.kinds = [*arguments.kinds, *rest]
    if arguments.command == "submit" and arguments.dry_run and arguments.wait:
        top.error("--dry-run submits nothing, so there is nothing to --wait for; leave out one of them")
    return arguments


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="tflap", description="Sweeps of the tempered fractional Poisson problem.", epilog=_EXIT
    )
    top.add_argument("--version", action="version", version=f"tflap-hpc {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        sub.set_defaults(module=module)
        return sub

    def on_job(name: str, summary: str, metavar: str = "JOB") -> argparse.ArgumentParser:
        sub = command(name, "jobs", summary)
        # `tflap run` alone takes the file that `tflap init` writes.
        default = Path("job.yaml")
        sub.add_argument("job", type=Path, nargs="?", default=default, metavar=metavar, help=f"default {default}")
        sub.add_argument("-o", "--output", type=Path, metavar="FILE", help="the result file, in place of the job's")
        sub.add_argument("--set", action="append", default=[], metavar="KEY.PATH=VALUE", help="override a job key")
        return sub

    def on_results(name: str, summary: str, output: str) -> argparse.ArgumentParser:
        sub = command(name, "analyse", summary)
        sub.add_argument("file", type=Path, metavar="FILE_OR_JOB", help="a result file, or a job, for its cases alone")
        sub.add_argument("--set", action="append", default=[], metavar="KEY.PATH=VALUE", help="override a job key")
        if not output:
            sub.set_defaults(where=[])
            return sub
        sub.add_argument("-o", "--output", type=Path, metavar="PATH", help=output)
        example = "keep cases like beta=0.5, beta=0.5,0.8, gamma=1+beta/2, 'h<=1/32' or 'probe_0>0.5'; may be repeated"
        sub.add_argument("--where", action="append", default=[], metavar="FILTER", help=example)
        return sub

    init = command("init", "setup", "write a commented starter job")
    init.formatter_class = argparse.RawDescriptionHelpFormatter
    init.epilog = "shipped jobs:\n" + "\n".join(f"  {name:13}{words}" for name, words in summaries().items())
    init.add_argument(
        "name", nargs="?", default="job", metavar="NAME", help="a shipped job's name, like paper, copies it"
    )

    run = on_job("run", "solve every case that is not yet in the result file")
    run.add_argument("-n", "--ranks", type=_positive, help="start this many MPI ranks")
    run.add_argument("--threads", type=_positive, default=0, help="for each rank's transforms; default cpus_per_task")
    run.add_argument("--shard", type=_shard, default=(0, 1), metavar="I/N", help="solve share I of N, counted from 0")
    run.add_argument("--no-merge", action="store_true", help="leave the results in parts, for `tflap collect`")
    run.add_argument("-q", "--quiet", action="store_true", help="show no progress")

    plan = on_job("plan", "validate a job, and estimate its time and memory")
    plan.add_argument("-n", "--ranks", type=_positive, help="estimate for this many ranks")
    plan.add_argument(
        "--bandwidth", type=_rate, metavar="SIZE", help="what the file system moves in a second, like 500M; default 1G"
    )

    plan.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the domain and the source in a .png, .pdf or .svg"
    )

    submit = on_job("submit", "render the batch script and call sbatch")
    submit.add_argument("--dry-run", action="store_true", help="print the script and submit nothing")
    submit.add_argument("--wait", action="store_true", help="wait for the job, and exit with its status")

    on_job("status", "show what is done, failed and left; safe while the job runs", "JOB_OR_FILE")
    collect = on_job("collect", "merge what a killed run or an array left behind", "JOB_OR_FILE")
    collect.add_argument("-n", "--ranks", type=_positive, help="start this many MPI ranks")
    added = "add that file's cases"
    collect.add_argument(
        "--from", dest="others", type=Path, action="append", default=[], metavar="OTHER.h5", help=added
    )

    measures = "error, truncation, difference, one norm like error_l2, or any numeric column or quantity"
    table = on_results("table", "print convergence tables and probes", "a file; .md and .tex set the format")
    table.add_argument("--measure", default="", help=f"values, for one table of all quantities; or {measures}")
    table.add_argument("--format", choices=("terminal", "markdown", "latex"))

    plot = on_results("plot", "draw figures", "a .png, .pdf or .svg file, or a folder (default figures)")
    plot.add_argument("kinds", nargs="*", metavar="KIND", help=f"{_KINDS}; default those that suit the file")
    plot.add_argument("--kind", action="append", default=[], help="the same as KIND")
    plot.add_argument("--format", choices=("png", "pdf", "svg"), help="for a folder; default png")
    plot.add_argument("--measure", default="", help=f"for convergence: {measures}")
    plot.add_argument("--column", default="", help="for heatmap: a numeric column, or a quantity like probe_0")
    plot.add_argument(
        "--x", default="", metavar="AXIS", help="for values and heatmap, like beta; for convergence, seconds"
    )
    plot.add_argument("--y", default="", metavar="AXIS", help="for heatmap, like lambda")
    plot.add_argument("--at", default="", metavar="LINE", help="for section, like y=0")
    plot.add_argument("--title", default="", metavar="TEXT", help="in place of the one that says what is shown")
    plot.add_argument("--aspect", default="", help="equal, auto, or a panel's height over its width, like 0.75")
    plot.add_argument("--scale", default="", help="linear or log, for the colours or for the vertical axis")
    plot.add_argument("--range", default=(), nargs=2, metavar=("LOW", "HIGH"), help="the ends of that scale")
    for axis in "xy":
        plot.add_argument(f"--{axis}lim", default=(), nargs=2, metavar=("LOW", "HIGH"), help=f"zoom in along {axis}")

    on_results("report", "write one self-contained HTML page", "default FILE's name with .html")
    target = "a .csv or .json file, a new .h5 result file, or a folder for --fields; default CSV on stdout"
    export = on_results("export", "write the summary, the quantities, the solutions or a result file", target)
    export.add_argument("--format", choices=("csv", "json", "mat", "vtk"))
    what = export.add_mutually_exclusive_group()
    what.add_argument("--quantities", action="store_true", help="a row for each quantity of each case")
    what.add_argument("--fields", action="store_true", help="a file for each solution, as mat, csv or vtk")
    on_results("verify", "compare errors with the paper's tables", "")

    doctor = command("doctor", "setup", "check MPI, the launcher, the FFT library, HDF5 and Slurm")
    doctor.add_argument("--mpi-type", action="store_true", help="print only the type for srun --mpi")
    return top
