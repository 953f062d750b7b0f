"""table, plot, report, export and verify."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..analysis.results import Results, open_results
from ..analysis.saving import save
from ..errors import TflapError
from ..files.paths import escaped


@contextmanager
def _opened(path: Path, conditions: list[str]) -> Iterator[Results]:
    with open_results(escaped(path)) as results:
        chosen = results.where(*conditions)
        yield chosen
        for note in chosen.missing():
            print(f"note: {note}", file=sys.stderr)


def _deliver(contents: str | bytes, output: Path | None) -> None:
    if output:
        save(output, contents)
    print(f"{output}\n" if output else contents, end="")


def _suffix(output: Path | None) -> str:
    return output.suffix.lower().lstrip(".") if output else ""


def table(arguments: Namespace) -> int:
    from ..analysis.markup import FORMATS
    from ..analysis.tables import tables

    style = arguments.format or {"md": "markdown", "tex": "latex"}.get(_suffix(arguments.output), "terminal")
    with _opened(arguments.file, arguments.where) as results:
        _deliver("\n\n".join(map(FORMATS[style], tables(results, arguments.measure))) + "\n", arguments.output)
    return 0


def plot(arguments: Namespace) -> int:
    from ..analysis.canvas import Choices, rendered
    from ..analysis.plots import figures

    output, kinds = arguments.output or Path("figures"), arguments.kinds + arguments.kind
    suffix = "" if output.is_dir() else _suffix(output)
    if suffix not in ("", "png", "pdf", "svg"):
        raise TflapError(f"-o {output}: give a .png, .pdf or .svg file, or a folder")
    choices = Choices(arguments.measure, arguments.column, arguments.x, arguments.y, arguments.at)
    with _opened(arguments.file, arguments.where) as results:
        path = None
        for kind, figure in figures(results, kinds, choices):
            if not suffix:
                path = output / f"{arguments.file.stem}-{kind}.{arguments.format}"
            else:
                path = output if len(kinds) < 2 else output.with_stem(f"{output.stem}-{kind}")
            _deliver(rendered(figure, suffix or arguments.format), path)
            if suffix and not kinds:
                print(f"note: drew {kind}; name another kind, or give a folder for all", file=sys.stderr)
                break
        if path is None:
            raise TflapError(f"{arguments.file}: there is nothing to draw yet; see `tflap status`")
    return 0


def report(arguments: Namespace) -> int:
    from ..analysis.report import report

    with _opened(arguments.file, arguments.where) as results:
        _deliver(report(results), arguments.output or arguments.file.with_suffix(".html"))
    return 0


def export(arguments: Namespace) -> int:
    from ..analysis.export import as_csv, as_json

    style = arguments.format or _suffix(arguments.output) or "csv"
    if style not in ("csv", "json"):
        raise TflapError(f"-o {arguments.output}: give a .csv or .json file, or add --format")
    with _opened(arguments.file, arguments.where) as results:
        _deliver((as_json if style == "json" else as_csv)(results), arguments.output)
    return 0


def verify(arguments: Namespace) -> int:
    from ..analysis.series import grouped
    from ..analysis.verify import TOLERANCE, compare

    with _opened(arguments.file, []) as results:
        published = compare(results)
        found = [entry for entry in published if entry.computed is not None]
        if not found:
            raise TflapError(f"{arguments.file} has none of the paper's cases; `tflap init paper` writes their job")
        for entries in grouped(found, lambda entry: entry.table):
            good, worst = sum(entry.matches for entry in entries), max(entry.deviation for entry in entries)
            print(f"Table {entries[0].table:2}: {good} of {len(entries)} match, largest deviation {worst:.1e}")
        wrong = [entry for entry in found if not entry.matches]
        for entry in wrong[:20]:
            print(f"mismatch in Table {entry.table}: {entry.case} is {entry.computed:.4e}, not {entry.published:.4e}")
        absent = f"; {len(published) - len(found)} are not in this file" * (len(found) < len(published))
        print(f"{len(found) - len(wrong)} of {len(published)} published values matched within {TOLERANCE:g}{absent}")
    return int(bool(wrong))
