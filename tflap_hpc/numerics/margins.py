"""The constants that steer the error bars, each with its reason.

A bar is an estimate and not a proof, so most of these are safety factors. They were chosen on problems with known
answers, and `make benchmark ARGS=trust` measures how well the bars hold on others. Raise REVISION in
equations/revisions.py if you change one so that a stored bar no longer holds.
"""

from enum import Enum
from typing import NamedTuple

# The limit from four meshes, for the schemes other than `fitted`.
RICHARDSON_MARGIN = 1.7
"""The factor on what Richardson extrapolation may leave. Its orders are observed and not proved."""
SPECTRAL_ORDER = 4.5
"""Between walls, `spectral` needs no extrapolation if its last two changes fall with at least this order."""
SMOOTH_ORDER = 2.5
"""A series that converges this fast has no boundary layer, so its finest value is better than any extrapolation."""
WIDEST_MESH = 0.25
"""The coarsest mesh, over the shortest length that it must resolve. A wider one is not in the asymptotic range."""
SAMPLING_SHARE = 0.5
"""The share of a bound on unresolved data that counts, since the error is an average over many cells."""

# The limit from four meshes, for `fitted`.
TREND_MARGIN = 2.0
"""The factor on the summed rest of a series whose changes keep their sign, since its order is only estimated."""
FLOOR_SHARE = 0.15
"""No bar is below this share of the h² term, times √(h / size). No boundary allows a cleaner series."""
LEAST_SECOND_ORDER_TERM = 0.01
"""The h² term counts as at least this share of the value, times (h / size)², since it may vanish by chance."""
COARSER_CHANGE_WEIGHT = 0.7
"""The weight of the scatter that the coarser meshes show, since terms of higher order add to that."""
SECOND_ORDER_RATIOS = 3.0, 5.0
"""The range of ratios between two changes in which a series counts as being of second order."""
LAST_CHANGE_SHARE = 0.75
"""The bar of such a series is at most this share of its last change, which is over twice the correction."""
MOST_TEMPERING = 0.5
"""The largest λh on the second finest mesh. Beyond it the mesh does not resolve the tempering."""
PROFILE_TABLE_ERROR = 1e-6
"""The relative error that the tables of a tempered profile leave, over λh."""
END_SHIFT = 5e-5
"""The cells by which the tables of a profile misplace an end. That shows only on the fine meshes of an interval."""

# What a limit makes of errors that the meshes do not show.
EXTRAPOLATION_GAIN = 1.5
"""The factor by which extrapolation amplifies an error of the finest mesh; one Richardson step gives 4/3."""
MOST_UNSEEN = 0.4
"""With an error above this share of its size, a quantity has no digit to give and is refused."""
NEGLIGIBLE_CHANGE = 1e-7
"""A change below this share of the largest |u| is noise, as where the scheme is exact, and need not shrink."""
LEAST_SIZE = 1e-3
"""A quantity may be 0, so its accuracy is relative to at least this share of its natural scale."""

# The solvers.
LINEAR_SOLVE_MARGIN = 4.0
"""The factor on the error of a linear solve, since its residual may be amplified more than any vector seen."""
EIGENPAIR_MARGIN = 4.0
"""The factor on the error of an eigenpair, whose gap and condition number are known only roughly."""
KRYLOV_MARGIN = 2.0
"""The factor on the change by the last Krylov vectors, which stands for the error of an exponential."""
DOUBLING_MARGIN = 0.5
"""The error of steps in time, over their difference from steps of twice the length. At fourth order it is 1/15, and at
second order, to which stiffness may lower that, it is 1/3."""
LEAST_STEPPING_ERROR = 0.03
"""That error is at least this share of the tolerance, since the two solutions may cross at some time."""
CANCELLATION_MARGIN = 30.0
"""The errors of steps may cancel in the integral, as those of an odd u do. The factor on the largest share of them that
any step has left over, since that may be small by chance."""

# Data that the mesh does not resolve.
REACTION_SAMPLING_ERROR = 1.0
"""The share of a cell to which the mean of a reaction places a step, times the number of its points."""
LINE_RULE_ERROR = 0.01
"""The error of crossing a box by lines, over what the box may hide. It is about three standard deviations."""
BOX_RULE_ERROR = 0.25
"""The same for sampling a box that is still rough."""
GAUSS_RULE_ERROR = 5e-8
"""The error of the Gauss rule where no roughness is left, over the integral of |f|."""
PROFILE_WEIGHT_ERROR = 1e-3
"""The relative error of rough data near the boundary, where the response to it is only close to the profile."""
OWN_LAYER_WEIGHT_ERROR = 0.3
"""The same where a drift or a diffusion gives u a layer of its own, so that the profile is only a guide."""
FADING_PER_CELL = 0.3
"""The share of the effect of fine detail on an interpolated value that is left one cell farther away."""
LOCAL_RESPONSE = 0.5
"""Beside averaged detail in a source, u may lack this share of its height, divided by the jump rate."""
COEFFICIENT_SAMPLING_ERROR = 2e-3
"""The share of a cell to which the mean of a coefficient places a step or finds a spike."""
STEP_WEIGHT_ERROR = 0.1
"""The share of the change from node to node with which a step inside a cell may be wrongly weighted."""

HARMONIC_WEIGHT_ERROR = 0.5
"""The share of a bend in the noise's whole term that a harmonic mean of its strength may weight wrongly."""

LEAST_FADING = 0.3
"""A noise dies away at the boundary if its strength changes by this share from one node to the next."""

FADING_NOISE_ERROR = 0.1
"""The relative error of a noise beside a boundary where it dies away, over the square of its change across a node."""

# Exterior data.
RIM_ERROR = 0.25
"""The relative error of the correction for rough data next to the boundary, which takes that to be straight."""
TAIL_ERROR = 2e-4
"""The relative error of what lies beyond the last ring, which is summed as a pure power."""
CUBIC_ERROR = 0.03
"""The error of cubic interpolation over the fourth difference. The sharp constant is 3/128."""

# Infinite ends.
LEAST_DECAY = 0.9
"""An integral diverges if each zone of a tail holds more than this share of what the zone before it holds,"""
LEAST_TAIL_SHARE = 1e-3
"""and if the outer zones hold more than this share of the whole, since less may be rounding."""
LEAST_DECAY_OF_A_SOLUTION = 0.6
"""Walkers always come back if u keeps this share from one zone to the next. A logarithm keeps about 0.75."""
TAIL_SOLVER_GAIN = 10.0
"""The solver's relative error in a tail, over that at the largest value of u."""

# A drift.
RESOLVED_PECLET = 1.0
"""The largest cell Péclet number on the finest mesh at which a diffusion's error is regular in h."""

MOST_DIFFUSION_OVER_NOISE = 0.6
"""Numerical diffusion rules a solution when its loss of energy is above this share of the noise's,"""
MOST_DIFFUSION_OVER_LOSS = 0.4
"""and above this share of the whole loss. Such an error may be the same on every mesh."""
LAYER_ERROR = 8.0
"""The error in a layer that is thinner than the mesh, over the fourth difference of u there."""
LAYER_SHARPNESS = 150.0
"""That factor fades as a layer is resolved: it is at most this times the fourth difference over the first."""

# The quantities under `measure`.
LEVEL_MESH_ERROR = 10.0
"""The mesh's own error in u near a level, over the level and times the number of nodes."""
LEVEL_PROFILE_ERROR = 0.02
"""The relative error of u within a cell of the boundary, where it is read from the profile."""
REGION_LAYER_ERROR = 0.5
"""The relative error in the weight of a hat that a region's edge cuts at the boundary, if u has its own layer."""
VARIANCE_SPREAD = 4.0
"""The variance's error over that of u times the size of u. Half is from the second moment, and half from u²."""
SECOND_MOMENT_GAIN = 10.0
"""The least ratio of the second moment's relative error to the tolerance, since it takes two solves."""


class Scatter(NamedTuple):
    """A model of the irregular error of a series, in which each mesh is off at random by an amount that shrinks like
    h^q.
    """

    order: float  # q
    margin: float  # the factor on the standard error that the model gives
    of_the_steps: float  # the bar is at least this share of the last change in the values themselves


class Regularity(Enum):
    """The kinds of problem for `fitted`, each with the scatter that it shows."""

    SMOOTH = Scatter(2.5, 4.5, 0.0)
    CORNERS = Scatter(2.25, 7.0, 0.0)  # or data that the mesh does not resolve
    GRAZING = Scatter(2.25, 7.0, 0.05)  # with jumps along the axes, some lines only just cut a shape
    TWO_INDICES = Scatter(2.25, 7.0, 0.25)  # each adds an order, and only one of those is removed
    REENTRANT = Scatter(1.5, 7.0, 0.0)
    OWN_LAYER = Scatter(1.5, 7.0, 0.2)  # a drift or a diffusion adds orders from 1.5 to 2, which may hide the h² term
    VARYING_NOISE = Scatter(1.0, 7.0, 0.2)  # where it is weak at the boundary, the order falls to about 1
    IRREGULAR = Scatter(1.5, 5.0, 0.5)  # then not even the h² term can be relied on
