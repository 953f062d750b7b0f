"""A result file as Python programs get it: a selection of its cases that can also draw itself."""

import os
from typing import TYPE_CHECKING, Any

from ..files.paths import expanded
from ..problems.formulas import scalars
from .results.selection import Selection

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Results(Selection):
    """The cases of a result file, or a selection of them.

    `results[0]` and `results[case_id]` give a case, and `results["beta"]` gives a column. `select`, `where` and `one`
    choose among the cases.

    Attributes
    ----------
    summary
        All the columns, by name.
    quantities
        The columns of the table of quantities, for these cases.
    pending
        The parameters of the cases that the job asks for, and that are not yet stored.
    path, probes, parameters, runs
        The file, its probe points, the names of the user's parameters, and the provenance of each run.
    labels
        Those of the latest job.

    Examples
    --------
    >>> from tflap_hpc import open_results
    >>> results = open_results("quickstart.h5")
    >>> results.select(beta=1.5).where("h<=1/32")["h"].tolist()
    [0.03125, 0.015625]
    """

    def plot(self, kind: str = "", **choices: Any) -> "Figure":
        """Draw these cases as `tflap plot` does, and return a matplotlib Figure to finish by hand.

        Parameters
        ----------
        kind
            Like values, solution or path. By default the first that suits them.
        choices
            The options of that command: measure, column, x, y, at, title, aspect, scale, range, xlim and ylim.

        Examples
        --------
        >>> from tflap_hpc import open_results
        >>> figure = open_results("quickstart.h5").where("beta=1.5").plot("convergence", title="Second order")
        >>> figure.get_suptitle()
        'Second order'
        """
        from .figures.kinds import first_figure  # matplotlib loads only now

        return first_figure(self, kind, choices)


def open_results(path: str | os.PathLike[str]) -> Results:
    """Open a result file for reading. It needs no MPI, takes no lock and is safe while the job runs.

    Parameters
    ----------
    path
        The file, or the Outcome of the run that wrote it.

    Examples
    --------
    >>> from tflap_hpc import open_results
    >>> with open_results("quickstart.h5") as results:
    ...     print(results[0].status)
    converged
    """
    return Results.of_file(expanded(scalars.named("path", scalars.path, path)))
