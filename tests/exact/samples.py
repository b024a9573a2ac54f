"""States for the tests, built without the package."""

import json
from functools import reduce
from pathlib import Path

import numpy as np
from scipy.stats import unitary_group

DATA = Path(__file__).parents[1] / "data"
REFERENCE = json.loads((DATA / "reference.json").read_text())
PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def matrix_of(entry):
    return np.array(entry["real"]) + 1j * np.array(entry["imag"])


def random_state(rng, size=4, rank=None):
    shape = (size, rank or size)
    root = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    return root @ root.conj().T / np.linalg.norm(root) ** 2


def bloch_state(a, b, c):
    table = np.block([[np.ones((1, 1)), np.reshape(b, (1, 3))], [np.reshape(a, (3, 1)), c]])
    return np.einsum("ab,aij,bkl->ikjl", table, PAULIS, PAULIS).reshape(4, 4) / 4


def rotated(rng, state, dims=(2, 2)):
    unitary = reduce(np.kron, [unitary_group.rvs(size, random_state=rng) for size in dims])
    return unitary @ state @ unitary.conj().T


def by_definition(state, dims, permutations):
    """Tr[ρ^⊗n P], with the tensor power formed and each party's copies moved."""
    copies, parties = len(permutations[0]), len(dims)
    power = reduce(np.kron, [state] * copies)
    basis = np.arange(len(power)).reshape(tuple(dims) * copies)
    sources = [k * parties + j for k in range(copies) for j in range(parties)]
    places = [permutations[j][k] * parties + j for k in range(copies) for j in range(parties)]
    # P|v⟩ moves the tensor axes of v, so row r of P has its 1 in this column.
    columns = np.moveaxis(basis, sources, places).ravel()
    return complex(power[columns, np.arange(len(power))].sum())
