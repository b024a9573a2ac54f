"""Places for the qubits of a chip that gives no coordinates."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import rustworkx as rx
from numpy.typing import NDArray

from cycletest._survey.layers import Pair, components, graph_of

Points = NDArray[np.float64]

_STEPS = 100  # the hexagons and grids of up to 400 qubits no longer move visibly after these
_LEAST_WIDTH = 8.0  # couplers in a row of separate pieces


def laid_out(couplers: Sequence[Pair]) -> dict[int, Points]:
    """Each qubit's place, with couplers of length about 1. Separate pieces stand in rows."""
    pieces = []
    for qubits in components(couplers):
        points = _drawing(graph_of(pair for pair in couplers if pair[0] in qubits))
        pieces.append((qubits, points - points.min(axis=0)))
    area = sum(float(np.prod(points.max(axis=0) + 1)) for _, points in pieces)
    width = max(_LEAST_WIDTH, math.sqrt(1.5 * area))
    places: dict[int, Points] = {}
    x = y = bottom = 0.0
    for qubits, points in pieces:
        wide, high = points.max(axis=0)
        if x and x + wide > width:
            x, y = 0.0, bottom + 1
        places |= dict(zip(qubits, points + np.array([x, y]), strict=True))
        x, bottom = x + wide + 1, max(bottom, y + high)
    return places


def _drawing(graph: rx.PyGraph) -> Points:
    """Points whose distances are near those along the edges of a connected graph.

    It lowers the stress Σ (|x_i − x_j| − d_ij)²/d_ij² by majorisation, starting from classical
    scaling (Gansner, Koren and North, "Graph drawing by stress majorization", 2004).
    """
    wanted = rx.distance_matrix(graph)
    centred = wanted**2 - (wanted**2).mean(axis=0)
    values, vectors = np.linalg.eigh((centred.mean(axis=1, keepdims=True) - centred) / 2)
    points = (vectors * np.sqrt(values.clip(0)))[:, :-3:-1]
    if any(graph.degree(node) > 2 for node in graph.node_indices()):
        # Qubits with the same neighbours would start at one point, and never part.
        points = points + np.random.default_rng(0).normal(0, 0.01, points.shape)
    weights = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1)
    for _ in range(_STEPS):
        apart = np.linalg.norm(points[:, None] - points, axis=-1)
        pull = weights * wanted / np.maximum(apart, 1e-9)
        points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return _upright(points, np.array(graph.edge_list()))


def _upright(points: Points, edges: NDArray[np.intp]) -> Points:
    """Turned so that edges lie along the axes, wider than high, with the first qubit top left."""
    plane = points @ np.array([1, 1j])
    steps = plane[edges[:, 0]] - plane[edges[:, 1]]
    # The directions of a grid's edges agree once multiplied by 4, and those of hexagons by 6.
    order = max((4, 6), key=lambda k: round(abs(np.mean(np.exp(1j * k * np.angle(steps)))), 2))
    plane *= np.exp(-1j * np.angle(np.sum(steps**order)) / order) / np.median(abs(steps))
    axes = sorted([plane.real, plane.imag], key=np.ptp, reverse=True)
    return np.column_stack([-own if own[0] > own.mean() else own for own in axes])
