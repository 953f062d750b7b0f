"""The symmetries that each term says it keeps, and the solver's use of them."""

import numpy as np
import pytest

from tflap_hpc import eigenmodes, evolve, solve
from tflap_hpc.equations.discrete.discretisation import Discretisation
from tflap_hpc.numerics.linalg.parity import fold, parities_of
from tflap_hpc.numerics.mesh.coarsening import Transfer
from tflap_hpc.numerics.mesh.grid import SQUARE, Grid
from tflap_hpc.numerics.operators import matrix
from tflap_hpc.numerics.operators.matrix import Matrix
from tflap_hpc.numerics.operators.operator import Operator
from tflap_hpc.numerics.operators.schemes import CENTRAL
from tflap_hpc.numerics.operators.stencil import StencilMatrix
from tflap_hpc.numerics.operators.upwind import upwind
from tflap_hpc.problems.terms.catalogue import TERMS
from tflap_hpc.problems.terms.interface import Coefficient, Mesh

WELLS = {"beta": 1.2, "h": 1 / 16, "drift": ("x - x^3", "-y"), "intensity": 0.3, "domain": ((-2, 2), (-1, 1))}


def random_with(parity, shape, seed=0):
    values = np.random.default_rng(seed).uniform(-1, 1, shape)
    values = values + (-1) ** parity[0] * values[::-1]
    return values + (-1) ** parity[1] * values[:, ::-1]


@pytest.mark.parametrize("is_forward", [False, True])
@pytest.mark.parametrize("key", TERMS)
def test_a_term_keeps_the_symmetries_that_it_names(key, is_forward):
    term, grid = TERMS[key], Grid.on(SQUARE, (6, 6))
    values = [random_with(parity, grid.shape) for parity in term.parities]
    part = term.part(Coefficient(values, np.min(values)), Mesh(grid, CENTRAL, Operator(1.2), is_forward))
    dense = Matrix(grid, [part]).dense()
    assert dense.any() and np.allclose(dense, dense.T) == term.is_symmetric
    by_nodes = dense.reshape(grid.shape * 2)
    for axes in ((0, 2), (1, 3)):
        np.testing.assert_allclose(np.flip(by_nodes, axes), by_nodes, atol=1e-13)


@pytest.mark.parametrize("parity", parities_of((9, 9)))
@pytest.mark.parametrize("shape", [(3, 5), (9, 7), (11, 13)])
def test_a_stencil_and_the_transfers_act_on_a_class_as_on_the_whole_mesh(shape, parity):
    drift = random_with((True, False), shape), random_with((False, True), shape)
    whole, u = (
        StencilMatrix(upwind(drift, (1, 1), (0.3, 0), np.zeros(shape, bool), True)),
        random_with(parity, shape, 1),
    )
    for is_transposed in (False, True):
        found = whole.on(parity).times(fold(u, parity), is_transposed)
        np.testing.assert_allclose(found, fold(whole.times(u, is_transposed), parity), atol=1e-13)
    coarse = Transfer(shape, (True, True)).restricted(u)
    np.testing.assert_allclose(
        Transfer(shape, (True, True), parity).restricted(fold(u, parity)), fold(coarse, parity), atol=1e-13
    )
    fine = Transfer(shape, (True, True), parity).interpolated(fold(coarse, parity))
    np.testing.assert_allclose(fine, fold(Transfer(shape, (True, True)).interpolated(coarse), parity), atol=1e-13)


@pytest.mark.parametrize("scheme", ["fitted", "central"])
@pytest.mark.parametrize(
    "question",
    [
        lambda **options: solve(1, **options).u,
        lambda **options: solve("x*y", potential="x^2", diffusion=0.01, **options).u,
        lambda **options: eigenmodes(1, **options).modes,
        lambda **options: evolve("exp(-9*((x + 1)^2 + y^2))", [0.5], forward=True, **options).u,
    ],
    ids=["exit time", "odd source", "escape rate", "density"],
)
def test_a_symmetric_double_well_never_works_on_the_whole_mesh(question, scheme, monkeypatch):
    whole = question(symmetry=False, scheme=scheme, **WELLS)
    monkeypatch.setattr(Discretisation, "numerical_diffusion", lambda *_: None)  # a check of the result, and no solve
    monkeypatch.delattr(matrix.Matrix, "_whole")
    np.testing.assert_allclose(question(scheme=scheme, **WELLS), whole, atol=1e-6 * np.abs(whole).max())


def test_the_classes_take_as_few_iterations_and_give_a_symmetric_solution():
    options = WELLS | {"scheme": "fitted", "h": 1 / 32}
    split, whole = solve(1, **options), solve(1, symmetry=False, **options)
    assert split.iterations <= whole.iterations + 1
    np.testing.assert_allclose(whole.u, whole.u[::-1, ::-1], rtol=1e-7)
