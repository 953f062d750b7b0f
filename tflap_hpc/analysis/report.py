"""One self-contained HTML page. Every list is capped, so its size does not grow with the sweep."""

import base64
from collections import Counter
from importlib.resources import files

import jinja2
import numpy as np

from ..numerics.grid import spell_h
from ..text import spell_seconds
from .canvas import Choices, rendered
from .plots import figures
from .results import Results
from .tables import tables

_MOST_FAILURES, _MOST_TABLES, _MOST_RUNS = 25, 8, 8


def report(results: Results) -> str:
    runs, summary = results.runs, results.summary
    counts = Counter(summary["status"])
    converged = summary["status"] == "converged"
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"h": spell_h, "count": "{:,}".format}
    return environment.from_string(files(__package__).joinpath("report.html.j2").read_text("utf-8")).render(
        name=runs[-1]["name"] if runs else results.path.stem,
        file=results.path.name,
        counts=counts,
        pending=len(results.pending["case_id"]),
        stored=len(results),
        missing=results.missing(),
        core_time=spell_seconds(float(np.sum(summary["finished"] - summary["started"]))),
        most_iterations=int(summary["iterations"][converged].max(initial=0)),
        worst_residual=float(summary["residual"][converged].max(initial=0)),
        remarks=Counter(m.partition(":")[0] for m in summary["message"][converged] if m).most_common(5),
        problems=list(dict.fromkeys(zip(summary["problem"], summary["definition"], strict=True)))[:_MOST_TABLES],
        normalizations=sorted(set(summary["normalization"])),
        failures=[row for row in results.rows if row["status"] != "converged"][:_MOST_FAILURES],
        tables=tables(results, most=_MOST_TABLES) if len(results) else [],
        figures=[
            (kind, base64.b64encode(rendered(figure, "png", dpi=85)).decode())
            for kind, figure in (figures(results, (), Choices()) if len(results) else ())
        ],
        runs=list(enumerate(runs))[-_MOST_RUNS:],
        run_count=len(runs),
    )
