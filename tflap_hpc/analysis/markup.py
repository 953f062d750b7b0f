"""Tables for a terminal, Markdown and LaTeX. Whatever a user named stays plain text in each."""

import re
from collections.abc import Callable

from .tables import Table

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
    """Needs no package."""

    def line(cells: list[str]) -> str:
        return " & ".join("L$_2$" if cell == "L2" else cell.translate(_LATEX) for cell in cells) + r" \\"

    size = r"\footnotesize" if len(table.header) < 8 else r"\scriptsize\setlength{\tabcolsep}{3pt}"
    lines = [r"\begin{table}[htbp]", rf"\centering{size}", rf"\caption{{{table.title.translate(_LATEX)}}}"]
    lines += [rf"\begin{{tabular}}{{ll{'r' * (len(table.header) - 2)}}}", r"\hline", line(table.header), r"\hline"]
    for block in table.blocks:
        lines += [*map(line, block), r"\hline"]
    notes = [rf"\par {note.translate(_LATEX)}" for note in table.notes]
    return "\n".join([*lines, r"\end{tabular}", *notes, r"\end{table}"])


FORMATS: dict[str, Callable[[Table], str]] = {"terminal": terminal, "markdown": markdown, "latex": latex}
