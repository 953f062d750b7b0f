"""Quantities that a job asks for later, read from a stored solution so that it need not be solved again."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from ..equations.functionals.wanted import Wanted
from ..errors import TflapError
from ..job.row import Row, measured_later
from ..store.file.reading import open_file
from ..store.schema import Record


def remeasured(row: Row, wanted: Wanted, output: Path) -> Record | None:
    """A record that only adds quantities to the row's. None if there are none, or the result file lacks its arrays."""
    if not row["has_solution"] or wanted.in_dimension(row["dimension"]).is_among(row["quantities"]):
        return None
    with suppress(TflapError), open_file(output) as file:

        def array(name: str) -> np.ndarray:
            if (found := file.array(row["case_id"], name)) is None:
                raise TflapError(f"{name} is not stored")
            return found

        # A part may hold a later record of the case than the file does.
        stored = file.quantities_of([row["case_id"]])
        integrals = [reading.value for key, reading in row["quantities"].items() if key.quantity == "integral"]
        is_the_same = sorted(integrals) == sorted(stored["value"][stored["quantity"] == "integral"].tolist())
        if is_the_same and (more := measured_later(row, wanted, row["quantities"], array)):
            return Record({**row, "quantities": more | row["quantities"], "has_arrays": 0, "has_solution": 0}, {})
    return None
