"""One self-contained HTML page. Every list is capped, so its size does not grow with the sweep."""

import base64
from collections import Counter
from importlib.resources import files

import jinja2
import numpy as np

from ..equations.answer import Status
from ..job.row import in_words, is_converged
from ..text import spell_seconds
from .figures.canvas import Choices, rendered
from .figures.kinds import OF_INTERVALS, figures
from .results.selection import Selection
from .tables.convergence import tables
from .tables.quantities import value_table

_MOST_FAILURES, _MOST_TABLES, _MOST_RUNS = 25, 8, 8
_MOST_VALUES = 40
# These figures come first.
_KINDS = "values path levels modes snapshots history heatmap convergence solution variance error"
_ANSWERS = tuple(kind + ending for kind in _KINDS.split() for ending in ("", OF_INTERVALS))


def report(results: Selection) -> str:
    runs, summary = results.runs, results.summary
    counts = Counter(summary["status"])
    converged = summary["status"] == Status.CONVERGED
    drawn = figures(results, (), Choices()) if len(results) else ()
    images = {kind: base64.b64encode(rendered(figure, "png", dpi=85)).decode() for kind, figure in drawn}
    values = [value_table(results, _MOST_VALUES)] if "values" in images else []
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"count": "{:,}".format}
    return environment.from_string(files(__package__).joinpath("report.html.j2").read_text("utf-8")).render(
        name=runs[-1]["name"] if runs else results.path.stem,
        file=results.path.name,
        counts=counts,
        pending=len(results.pending["case_id"]),
        stored=len(results),
        missing=results.missing(),
        series=results.standings(),
        core_time=spell_seconds(float(np.sum(summary["finished"] - summary["started"]))),
        most_iterations=int(summary["iterations"][converged].max(initial=0)),
        worst_residual=float(summary["residual"][converged].max(initial=0)),
        remarks=Counter(m.partition(":")[0] for m in summary["message"][converged] if m).most_common(5),
        problems=list(dict.fromkeys(zip(summary["problem"], summary["definition"], strict=True)))[:_MOST_TABLES],
        normalizations=sorted(set(summary["normalization"])),
        in_words=in_words,
        failures=[row for row in results.rows if not is_converged(row)][:_MOST_FAILURES],
        tables=[*values, *tables(results, most=_MOST_TABLES)] if len(results) else [],
        figures=[(kind, images[kind]) for kind in _ANSWERS if kind in images],
        diagnostics=[(kind, image) for kind, image in images.items() if kind not in _ANSWERS],
        runs=list(enumerate(runs))[-_MOST_RUNS:],
        run_count=len(runs),
    )
