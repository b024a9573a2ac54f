"""Candidate translations of a circuit for a backend or a noise model."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Qubit
from qiskit.circuit.library import CXGate, get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.quantum_info import Clifford
from qiskit.synthesis import synth_clifford_bm
from qiskit.transpiler import (
    AnalysisPass,
    CouplingMap,
    PassManager,
    PassManagerConfig,
    Target,
    TransformationPass,
    generate_preset_pass_manager,
)
from qiskit.transpiler.passes import (
    ApplyLayout,
    ConsolidateBlocks,
    EnlargeWithAncilla,
    FullAncillaAllocation,
    SabreSwap,
    SetLayout,
    TrivialLayout,
    Unroll3qOrMore,
)
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from cycletest_estimators.device.twirling import keeps_paulis
from cycletest_estimators.probe import Probe

TRIES = 8
_SABRE_TRIALS = 20  # as in Qiskit's level 2
# A try is finished if it takes at most this many times the fewest swaps so far, and one more. No
# best try lay beyond that in 22 cycle tests on fake_fez, nor beyond the wider bound in 4 singlet
# tests, where it matters less how many swaps there are than where they fall.
_SPARE_SWAPS, _SPARE_SWAPS_WITH_STAGES = 1.1, 1.3
PLAIN_GATES = ["u", "cx", "measure", "reset", "if_else"]
"""What a circuit is written in when there is no backend to say."""


class Placed(NamedTuple):
    """A circuit on the backend's qubits and in its gates."""

    circuit: QuantumCircuit
    places: tuple[int, ...]
    """The physical qubit of each qubit of the circuit that was asked for."""


class Router:
    """Places and routes circuits with several fixed seeds, so that results repeat.

    Args:
        target: All that may be used.
        qubits: If that is part of a backend, the physical qubit of each of its qubits.
        width: The qubits of that backend.
    """

    def __init__(self, target: Target, qubits: Sequence[int] = (), width: int = 0) -> None:
        self._target, self._qubits, self._width = target, tuple(qubits), width
        self._manager = cache(partial(_manager, target))
        self._layout = cache(partial(_layout_stage, target, target.build_coupling_map()))

    def candidates(self, circuit: QuantumCircuit, probe: Probe, most: int) -> Iterator[Placed]:
        """A try that repeats an earlier one, or takes far more swaps, ends before translation."""
        manager = self._manager(probe.twirled)
        screen = _Screen(_SPARE_SWAPS_WITH_STAGES if probe.stages else _SPARE_SWAPS)
        circuit = _unrolled(circuit)
        for seed in range(min(TRIES, most)):
            manager.layout = PassManager([self._layout(seed).to_flow_controller(), screen])
            try:
                routed = manager.run(circuit)
            except _NotWorthFinishing:
                continue
            yield self._on_backend(routed, circuit.num_qubits)
            if routed.layout is None or routed.layout.final_layout is None:
                return  # the circuit fits as it is, and the search for that takes no seed

    def in_place(
        self, circuit: QuantumCircuit, keep_clifford: bool, swaps: bool
    ) -> Iterator[Placed]:
        """Candidates in which qubit k ends on the target's qubit k.

        A circuit that needs `swaps` is routed backwards from its readouts. Where a qubit starts
        does not matter, as all start in |0⟩.
        """
        circuit = _unrolled(circuit)
        for seed in range(TRIES if swaps else 1):
            coupled = circuit
            if swaps:
                routing = SabreSwap(self._target, "decay", seed=seed, trials=_SABRE_TRIALS)
                passes = [TrivialLayout(self._target), ApplyLayout(), routing]
                coupled = PassManager(passes).run(circuit.reverse_ops()).reverse_ops()
            translated = self._manager(keep_clifford, in_place=True).run(coupled)
            yield self._on_backend(translated, circuit.num_qubits)

    def starting_on(self, circuit: QuantumCircuit, places: Sequence[int]) -> QuantumCircuit:
        """One routing of a circuit whose qubits start on these physical ones."""
        own = [self._qubits.index(qubit) for qubit in places] if self._qubits else list(places)
        routed = transpile(circuit, target=self._target, initial_layout=own, seed_transpiler=0)
        return self._on_backend(routed, circuit.num_qubits).circuit

    def _on_backend(self, routed: QuantumCircuit, count: int) -> Placed:
        places = routed.layout.initial_index_layout()[:count] if routed.layout else range(count)
        if not self._qubits:
            return Placed(routed, tuple(places))
        chip = CouplingMap()
        for qubit in range(self._width):
            chip.add_physical_qubit(qubit)
        layout = SetLayout(list(self._qubits[: routed.num_qubits]))
        passes = [layout, FullAncillaAllocation(chip), EnlargeWithAncilla(), ApplyLayout()]
        return Placed(PassManager(passes).run(routed), tuple(self._qubits[k] for k in places))


def _unrolled(circuit: QuantumCircuit) -> QuantumCircuit:
    return PassManager([Unroll3qOrMore()]).run(circuit)


def _manager(target: Target, keep_clifford: bool, in_place: bool = False) -> Any:
    layout = list(range(target.num_qubits)) if in_place else None
    preset = partial(
        generate_preset_pass_manager, target=target, seed_transpiler=0, initial_layout=layout
    )
    manager = preset(2)
    # The usual first stage would remove swaps that a circuit spells out to fit a line.
    manager.init = None
    if keep_clifford:
        # Level 2 rewrites a swap and its neighbouring gate with arbitrary angles.
        manager.pre_translation = PassManager([ConsolidateBlocks(CXGate()), _CliffordSynthesis()])
        manager.optimization = preset(1).optimization
    return manager


_stage_plugins = cache(PassManagerStagePluginManager)


def _layout_stage(target: Target, coupling: CouplingMap | None, seed: int) -> PassManager:
    """The one stage that depends on the seed. Only the first looks for a fit without swaps."""
    if coupling is None:
        return PassManager()
    config = PassManagerConfig(target=target, coupling_map=coupling, seed_transpiler=seed)
    method = "sabre" if seed else "default"
    return _stage_plugins().get_passmanager_stage("layout", method, config, optimization_level=2)


class _NotWorthFinishing(Exception):
    pass


class _Screen(AnalysisPass):
    """Looks at each try of one circuit once its swaps are in."""

    def __init__(self, spare: float) -> None:
        super().__init__()
        self._spare = spare
        self._shapes: set[Hashable] = set()
        self._fewest = math.inf

    def run(self, dag: DAGCircuit) -> None:
        swaps = dag.count_ops().get("swap", 0)
        self._fewest = min(self._fewest, swaps)
        if swaps > self._spare * self._fewest + 1 or (shape := _shape(dag)) in self._shapes:
            raise _NotWorthFinishing
        self._shapes.add(shape)


def _shape(dag: DAGCircuit) -> Hashable:
    """The same for routings that differ only in where they lie, which is chosen afresh later.

    Each qubit's label takes in every step on it, with the labels that the step's qubits had.
    """
    labels: dict[Qubit, int] = defaultdict(int)
    for node in dag.topological_op_nodes():
        if (name := node.name) != "barrier":
            qubits = node.qargs
            before = [labels[qubit] for qubit in qubits]
            for place, qubit in enumerate(qubits):
                role = before[place] if name == "swap" else place  # a swap is symmetric
                labels[qubit] = hash((name, role, *(sorted(before) if name == "swap" else before)))
    return tuple(sorted(labels.values()))


class _CliffordSynthesis(TransformationPass):
    """Write each Clifford matrix on two qubits in Clifford gates, with the fewest CX."""

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        for node in dag.named_nodes("unitary"):
            if len(node.qargs) == 2 and (gates := _clifford_gates(node.matrix.tobytes())):
                dag.substitute_node_with_dag(node, gates)
        return dag


@lru_cache(maxsize=1024)
def _clifford_gates(data: bytes) -> DAGCircuit | None:
    if not keeps_paulis(data):
        return None
    matrix = np.frombuffer(data, dtype=complex).reshape(4, 4)
    return circuit_to_dag(synth_clifford_bm(Clifford.from_matrix(matrix)))


def translator(noise_model: Any, verbatim: bool, offered: frozenset[str] | None = None) -> Any:
    """A pass manager into the gates to which a noise model attaches errors."""
    standard = get_standard_gate_name_mapping()
    basis = {name for name in noise_model.basis_gates if name in standard}
    basis &= offered or basis
    entangling = {name for name in basis if standard[name].num_qubits == 2}
    # Every NoiseModel lists cx. If the errors are on cz, using cx would dodge them.
    if noisy := entangling.intersection(noise_model.noise_instructions):
        basis -= entangling - noisy
    return generate_preset_pass_manager(
        0 if verbatim else 1,
        basis_gates=[*sorted(basis | {"measure", "reset"}), "if_else"],
        seed_transpiler=0,
    )
