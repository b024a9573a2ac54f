from qiskit.transpiler import CouplingMap, PassManager, passes


def routed_on_a_line(circuit, places):
    """What `transpile` does to the qubits, without the seconds it takes to find its plugins."""
    line = CouplingMap.from_line(max(places) + 1)
    steps = [
        passes.SetLayout(places),
        passes.FullAncillaAllocation(line),
        passes.EnlargeWithAncilla(),
        passes.ApplyLayout(),
        passes.BasicSwap(line),
    ]
    return PassManager(steps).run(circuit)
