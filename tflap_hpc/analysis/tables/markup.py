"""Tables for a terminal, Markdown and LaTeX. Whatever a user named stays plain text in each."""

import re
from collections.abc import Callable

from .table import Table

_LOWER = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi mathit{o} pi rho varsigma sigma tau"
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_GREEK = dict(enumerate(f"{_LOWER} upsilon phi chi psi omega".split(), ord("α")))
_GREEK |= dict(zip(map(ord, "ΓΔΘΛΞΠΣΦΨΩ"), _UPPER.split(), strict=True))
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
    | {chr(code): rf"$\{name}$" for code, name in _GREEK.items()}
    | {"±": r"$\pm$", "→": r"$\to$", "∞": r"$_\infty$"}
)
_PAGE = {"plain": 84, "small": 88}  # characters across the text of an article, in each size of type
_BETWEEN = 1.5  # and between two columns of the small one


def terminal(table: Table) -> str:
    rows = [row for block in table.blocks for row in block]
    widths = [max(map(len, column)) for column in zip(table.header, *rows, strict=True)]

    def line(cells: list[str]) -> str:
        padded = [c.ljust(w) if k < 2 else c.rjust(w) for k, (c, w) in enumerate(zip(cells, widths, strict=True))]
        return "  ".join(padded).rstrip()

    rule = "-" * (sum(widths) + 2 * len(widths) - 2)
    return "\n".join([table.title, line(table.header), rule, *map(line, rows), *table.notes])


def markdown(table: Table) -> str:
    def text(words: str) -> str:
        return re.sub(r"([\\`*\[\]|~$#&<>]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", words)

    def line(cells: list[str]) -> str:
        return "| " + " | ".join(map(text, cells)) + " |"

    rule = "|:--|:--|" + "--:|" * (len(table.header) - 2)
    rows = [line(row) for block in table.blocks for row in block]
    notes = [f"\n{text(note)}" for note in table.notes]
    return "\n".join([f"**{text(table.title)}**", "", line(table.header), rule, *rows, *notes])


def latex(table: Table) -> str:
    """Write LaTeX that needs no package. A table wider than a page is set in parts, which repeat its first columns."""
    rows = [table.header, *(row for block in table.blocks for row in block)]
    widths = [max(map(len, column)) + _BETWEEN for column in zip(*rows, strict=True)]
    keys = list(range(table.keys))
    parts = [keys.copy()]
    for column in range(table.keys, len(widths)):
        if len(parts[-1]) > table.keys and sum(widths[k] for k in (*parts[-1], column)) > _PAGE["small"]:
            parts.append(keys.copy())
        parts[-1].append(column)
    is_small = len(table.header) >= 8 or sum(widths) + 2 * len(widths) > _PAGE["plain"]
    return "\n\n".join(_float(table, columns, is_small, number) for number, columns in enumerate(parts))


def _float(table: Table, columns: list[int], is_small: bool, number: int) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join("L$_2$" if cells[k] == "L2" else cells[k].translate(_LATEX) for k in columns) + r" \\"

    size = r"\scriptsize\setlength{\tabcolsep}{3pt}" if is_small else r"\footnotesize"
    title = table.title.translate(_LATEX) + (" (continued)" if number else "")
    lines = [r"\begin{table}[htbp]", rf"\centering{size}", rf"\caption{{{title}}}"]
    lines += [rf"\begin{{tabular}}{{ll{'r' * (len(columns) - 2)}}}", r"\hline", line(table.header), r"\hline"]
    for block in table.blocks:
        lines += [*map(line, block), r"\hline"]
    notes = [rf"\par {note.translate(_LATEX)}" for note in table.notes if columns[-1] == len(table.header) - 1]
    # LaTeX holds back only 18 floats or so.
    return "\n".join(
        [*lines, r"\end{tabular}", *notes, r"\end{table}", *([r"\clearpage"] if number % 12 == 11 else [])]
    )


FORMATS: dict[str, Callable[[Table], str]] = {"terminal": terminal, "markdown": markdown, "latex": latex}
