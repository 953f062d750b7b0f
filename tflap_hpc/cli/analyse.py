"""The commands `table`, `plot`, `report`, `export` and `verify`."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..analysis.opening import open_results
from ..analysis.results.selection import Selection
from ..errors import TflapError
from ..files.lookup import version
from ..files.paths import escaped, expanded
from ..files.saving import save
from ..job.locating import locate
from ..job.row import how_to_keep
from ..store.parts.archive import list_parts
from ..store.parts.folders import parts_folder, resolved

_TABLE_SUFFIXES = {"md": "markdown", "markdown": "markdown", "tex": "latex", "txt": "terminal"}
_FIGURE_SUFFIXES = ("png", "pdf", "svg")


def note(message: str) -> None:
    print(f"note: {message}", file=sys.stderr)


@contextmanager
def _opened(arguments: Namespace) -> Iterator[Selection]:
    job, path = locate(arguments.file, arguments.set, None, note)
    if job and not (version(resolved(path)) or list_parts(path)):
        raise TflapError(f"{job.path}: its result file {path} does not exist yet; `tflap run` makes it")
    with open_results(escaped(path)) as results:
        chosen = (results.of_job(job) if job else results).where(*arguments.where)
        if job and not len(chosen):
            raise TflapError(f"{job.path}: {path} has none of the cases that it asks for; `tflap run` solves them")
        yield chosen
        for missing in (*chosen.missing(), *chosen.warnings()):
            note(missing)


def _target(arguments: Namespace) -> Path | None:
    return arguments.output and expanded(arguments.output, note)


def _deliver(contents: str | bytes, output: Path | None) -> None:
    if output:
        save(output, contents)
    print(f"{output}\n" if output else contents, end="")


def _suffix(output: Path | None) -> str:
    """The suffix of an output file. A name like beta0.5 has none."""
    suffix = output.suffix.lower().lstrip(".") if output else ""
    return "" if suffix[:1].isdecimal() else suffix


def _style(output: Path | None, asked: str | None, suffixes: dict[str, str], fix: str) -> str:
    """The format that --format or the suffix names, or nothing. --format goes with a suffix that names no other."""
    suffix = _suffix(output)
    named = suffixes.get(suffix, "")
    if asked and named and named != asked and suffix != "txt":
        raise TflapError(f"-o {output} and --format {asked} disagree; change one, or leave out --format")
    if suffix and not named and not asked:
        kept = " was left untouched" if output and output.exists() else ""
        raise TflapError(f"-o {output}{kept}: {fix}")
    return asked or named


def table(arguments: Namespace) -> int:
    from ..analysis.tables.convergence import tables
    from ..analysis.tables.markup import FORMATS
    from ..analysis.tables.quantities import value_table

    output = _target(arguments)
    fix = "give a .txt, .md or .tex file; `tflap export` writes CSV"
    style = _style(output, arguments.format, _TABLE_SUFFIXES, fix)
    with _opened(arguments) as results:
        is_of_values = arguments.measure.lower() in ("values", "value")
        made = [value_table(results)] if is_of_values else tables(results, arguments.measure)
        _deliver("\n\n".join(map(FORMATS[style or "terminal"], made)) + "\n", output)
    return 0


def figure_format(output: Path, asked: str | None, fix: str) -> str:
    if _suffix(output) not in ("", *_FIGURE_SUFFIXES):
        raise TflapError(f"{output}: {fix}")
    return _style(output, asked, {suffix: suffix for suffix in _FIGURE_SUFFIXES}, fix)


def plot(arguments: Namespace) -> int:
    from ..analysis.figures.canvas import Choices, rendered
    from ..analysis.figures.kinds import figures

    output, kinds = _target(arguments) or Path("figures"), arguments.kinds + arguments.kind
    is_folder = output.is_dir() or not _suffix(output)
    fix = "give -o a .png, .pdf or .svg file, or a folder"
    style = (arguments.format or "png") if is_folder else figure_format(output, arguments.format, fix)
    choices = Choices(*(getattr(arguments, name) for name in Choices._fields))
    with _opened(arguments) as results:
        path = None
        for kind, figure in figures(results, kinds, choices):
            if is_folder:
                path = output / f"{results.path.stem}-{kind}.{style}"
            else:
                path = output if len(kinds) < 2 and path is None else output.with_stem(f"{output.stem}-{kind}")
            _deliver(rendered(figure, style), path)
            if not is_folder and not kinds:
                note(f"drew {kind}; name another kind, or give a folder for all")
                break
        if path is None:
            raise TflapError(f"{results.path}: there is nothing to draw yet; see `tflap status`")
    return 0


def report(arguments: Namespace) -> int:
    from ..analysis.report import report

    output = _target(arguments)
    _style(output, None, dict.fromkeys(("html", "htm"), "html"), "give an .html file; a browser can print it to PDF")
    with _opened(arguments) as results:
        _deliver(report(results), output or results.path.with_suffix(".html"))
    return 0


def export(arguments: Namespace) -> int:
    from ..analysis.export.rows import as_csv, as_json, quantity_sheet, summary_sheet

    output = _target(arguments)
    if arguments.fields:
        return _export_fields(arguments, output)
    if arguments.format in ("mat", "vtk"):
        raise TflapError(f"--format {arguments.format} is for solutions; add --fields and -o FOLDER")
    suffixes = {"csv": "csv", "json": "json", "h5": "h5", "hdf5": "h5"}
    style = _style(output, arguments.format, suffixes, "give a .csv, .json or .h5 file, or add --format")
    if style == "h5" and not output:
        raise TflapError("a result file cannot be printed; name one with -o")
    if style == "h5" and arguments.quantities:
        raise TflapError("--quantities writes a .csv or .json file; a result file has them without it")
    with _opened(arguments) as results:
        if not arguments.quantities:
            results.refuse_narrowing("whole cases", "add --quantities or --fields")
        if output and style == "h5":
            _export_cases(results, output)
        else:
            records = quantity_sheet(results) if arguments.quantities else summary_sheet(results)
            _deliver((as_json if style == "json" else as_csv)(*records), output)
    return 0


def _export_cases(results: Selection, output: Path) -> None:
    from ..store.merge import merge
    from ..store.transfer import send
    from ..sweep.series import derive

    if version(resolved(output)) or parts_folder(output).exists():
        fix = "choose another name, or add cases to it with `tflap collect --from`"
        raise TflapError(f"{output} exists, or has unmerged parts, and was left untouched; {fix}")
    send(results.file, results["case_id"], results.wanted, output, note)
    merge(output, derive, note)
    print(output)


def _export_fields(arguments: Namespace, folder: Path | None) -> int:
    from ..analysis.export.rows import as_csv, summary_sheet
    from ..analysis.export.solutions import FIELD_FORMATS

    if arguments.format not in FIELD_FORMATS or folder is None or (_suffix(folder) and not folder.is_dir()):
        raise TflapError("--fields writes a file for each case; give --format mat, csv or vtk, and -o FOLDER")
    if arguments.quantities:
        raise TflapError("--quantities and --fields write different things; give one at a time")
    with _opened(arguments) as results:
        stored = results.select(has_solution=1)
        stored.check_layers("--fields")
        if not len(stored):
            raise TflapError(f"{results.path}: no solution is stored; {how_to_keep(results.rows)}")
        for case in stored:
            save(folder / f"{case.case_id}.{arguments.format}", FIELD_FORMATS[arguments.format](case))
        save(folder / "cases.csv", as_csv(*summary_sheet(stored)))
        print(f"{folder}: {len(stored):,} solution(s), named by case id; cases.csv says which is which")
        if len(stored) < len(results):
            note(f"{len(results) - len(stored):,} case(s) have no stored solution")
    return 0


def verify(arguments: Namespace) -> int:
    from ..analysis.paper.verify import TOLERANCE, compare
    from ..analysis.results.grouping import grouped

    with _opened(arguments) as results:
        published = compare(results)
        found = [entry for entry in published if entry.computed is not None]
        if not found:
            raise TflapError(f"{results.path} has none of the paper's cases; `tflap init paper` writes their job")
        for entries in grouped(found, lambda entry: entry.table):
            good, worst = sum(entry.matches for entry in entries), max(entry.deviation for entry in entries)
            print(f"Table {entries[0].table:2}: {good} of {len(entries)} match, largest deviation {worst:.1e}")
        wrong = [entry for entry in found if not entry.matches]
        for entry in wrong[:20]:
            print(f"mismatch in Table {entry.table}: {entry.case} is {entry.computed:.4e}, not {entry.published:.4e}")
        absent = f"; {len(published) - len(found)} are not in this file" if len(found) < len(published) else ""
        print(f"{len(found) - len(wrong)} of {len(published)} published values matched within {TOLERANCE:g}{absent}")
    return int(bool(wrong))
