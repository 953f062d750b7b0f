"""The revisions of the method. Raise REVISION whenever a change gives some cases other values or other bounds.

Revision 1 took every source at the nodes, summed exterior data in another way, and bounded no unseen error.
Revision 2 took the solver's error from its residual, and measured the error in time against the initial value. It saw
neither a drift's numerical diffusion nor a wave of two cells, and it misjudged some expressions and tiny islands.
"""

import re
from collections.abc import Mapping
from typing import Any

REVISION = 3

_TIGHT = 1e-9  # an rtol whose error no bar would feel
# Waves, angles, choices that may hold a singularity, exponents that vary, and polygons of several rings.
_MISJUDGED = re.compile(r"\b(sin|cos|atan2|arctan2|where)\(|(\^|\*\*) *(\([^)]*\b)?[xy]\b|hole\(s\)")


def standing_revision(cells: Mapping[str, Any]) -> int:
    """Of a stored case. It counts as of the present revision if nothing that has changed since bears on it."""
    revision: int = cells["method_revision"]
    if revision == 2 and not (lacks_its_errors(cells) or _MISJUDGED.search(cells["definition"])):
        return REVISION
    return revision


def lacks_its_errors(cells: Mapping[str, Any]) -> bool:
    """Whether a case from before revision 3 may have an error that only solving it again would show."""
    return bool(cells["equation"] == "evolution" or cells["has_drift"] or cells["rtol"] > _TIGHT)
