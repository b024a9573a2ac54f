"""A backend's own gates and qubits go out, and whatever a sampler gives comes back."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from ibm_quantum_schemas.common import CompressedTensorModel
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Gate, Measure, Parameter, SessionEquivalenceLibrary
from qiskit.circuit.library import RXXGate, UGate
from qiskit.primitives import StatevectorSampler
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import InstructionProperties, Target
from qiskit_ibm_runtime import RuntimeEncoder
from typer.testing import CliRunner

import cycletest as ct
from cycletest._cli.main import app
from tests.support import SURE, draws, parity_mean, shot_noise

KETS = ["0", "+", "-i"]  # the trace is (1 − i)/4


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my.run"


def export(measure, state, path, backend=None, **options):
    with pytest.raises(ct.RunPending) as pending:
        measure(state, ct.ExternalEstimator(backend), run_file=path, confidence=SURE, **options)
    return pending.value


def sample(circuits, shots=2000):
    return StatevectorSampler(seed=draws(1)).run(list(circuits), shots=shots).result()


def as_the_client_saves(result):
    return json.loads(json.dumps(result, cls=RuntimeEncoder))


def as_the_executor_sends(result):
    data = []
    for pub in result:
        bits = pub.data.test.to_bool_array(order="little").reshape(4, -1, pub.data.test.num_bits)
        flips = draws(2).random((4, 1, bits.shape[-1])) < 0.5
        arrays = {"test": bits ^ flips, "measurement_flips.test": flips}
        tensors = {k: CompressedTensorModel.from_numpy(v).model_dump() for k, v in arrays.items()}
        data.append({"results": tensors, "metadata": {}})
    about = {"circuits_metadata": [pub.metadata["circuit_metadata"] for pub in result]}
    return {"schema_version": "v2.0", "data": data, "passthrough_data": {"post_processor": about}}


def as_hexadecimal(result):
    def field(bits):
        return {
            "samples": [hex(int(b, 2)) for b in bits.get_bitstrings()],
            "num_bits": bits.num_bits,
        }

    return {
        "results": [{"data": {"test": field(p.data.test)}, "metadata": p.metadata} for p in result]
    }


WHOLE = [lambda result: result, as_the_client_saves, as_the_executor_sends, as_hexadecimal]


@pytest.mark.parametrize(
    "form",
    [
        *WHOLE,
        lambda result: result[0],
        lambda result: result[0].data.test,
        lambda result: {"singlet": result},
        lambda result: {"singlet": result[0].data},
    ],
)
def test_a_samplers_shots_need_no_bit0(path, form):
    result = sample(export(ct.detect_entanglement, "bell", path, shots=2000).circuits.values())
    found = ct.resume(path, counts=form(result))
    assert found.verdict == "entangled"
    bare = result[0].data.test.get_counts()
    assert ct.resume(path, counts=bare, bit0="right").to_dict() == found.to_dict()
    with pytest.raises(ct.InputError, match="always has bit 0 at the right"):
        ct.resume(path, counts=form(result), bit0="left")


@pytest.mark.parametrize("form", WHOLE)
def test_a_job_of_several_circuits_is_matched_by_name(path, form):
    circuits = export(ct.estimate_trace, KETS, path, shots=4000).circuits
    z = ct.resume(path, counts=form(sample(reversed(circuits.values()))))
    assert 0.25 in z.real and -0.25 in z.imag and z.shots == 4000


def test_shots_under_another_circuits_name_are_refused(path):
    circuits = export(ct.estimate_trace, KETS, path, shots=4000).circuits
    result = sample(reversed(circuits.values()))
    with pytest.raises(ct.InputError, match=r"those of the circuit trace\.imag"):
        ct.resume(path, counts=dict(zip(circuits, result, strict=True)))


def test_bare_counts_of_an_earlier_round_cannot_pass_for_the_next(path, monkeypatch):
    monkeypatch.setattr(ct.ExternalEstimator, "batches", (10, 50.0))
    export(ct.detect_entanglement, "bell", path, shots=500, until_decided=True)
    for _ in range(2):
        with pytest.raises(ct.RunPending) as pending:
            ct.resume(path, counts={"11000000": 1, "11111111": 9}, bit0="right")
        assert pending.value.shots == {"singlet@2": 490}
    assert ct.resume(path, counts=sample(pending.value.circuits.values(), 490)).shots == 500


def test_a_damaged_job_is_refused(path):
    job = as_the_executor_sends(sample(export(ct.estimate_trace, KETS, path).circuits.values()))
    job["data"][0]["results"]["test"]["data"] = job["data"][0]["results"]["test"]["data"][:40]
    with pytest.raises(ct.InputError, match="incomplete or damaged"):
        ct.resume(path, counts=job)


def test_a_job_without_names_on_the_command_line(path, tmp_path):
    circuits = export(ct.estimate_trace, KETS, path, shots=4000).circuits
    job = tmp_path / "job.json"
    result = sample(qasm3.loads(qasm3.dumps(circuit)) for circuit in circuits.values())
    job.write_text(json.dumps(result, cls=RuntimeEncoder))
    with pytest.raises(ct.InputError, match=r"never by position.*--names"):
        ct.resume(path, counts=job)
    words = ["resume", str(path), "--counts", str(job), "--names", "trace.real,trace.imag"]
    assert CliRunner().invoke(app, words).exit_code == 0
    assert -0.25 in ct.resume(path).imag


def test_exported_files_name_physical_qubits(tmp_path):
    words = ["entanglement", "bell", "--backend", "fake_algiers", "--export", str(tmp_path)]
    assert "bit-order.qasm" in CliRunner().invoke(app, words).output
    assert list(json.loads((tmp_path / "circuits.json").read_text())) == ["singlet"]
    texts = [Path(tmp_path, n).read_text() for n in ("1-singlet.qasm", "optional/bit-order.qasm")]
    main, check = (sorted(re.findall(r"test\[\d\] = measure \$\d+", text)) for text in texts)
    assert len(main) == 8 and main == check and "qubit[" not in texts[0]


class MS(Gate):
    def __init__(self, angle):
        super().__init__("ms", 2, [angle])

    def _define(self):
        self.definition = QuantumCircuit(2)
        self.definition.rxx(self.params[0], 0, 1)


class IonTrap(BackendV2):
    max_circuits = None
    target = Target(num_qubits=5)
    _each = {(q,): InstructionProperties(error=1e-5) for q in range(5)}  # noqa: RUF012
    target.add_instruction(UGate(*map(Parameter, "abc")), _each)
    target.add_instruction(Measure(), _each)
    target.add_instruction(
        MS(Parameter("t")),
        {(a, b): InstructionProperties(error=1e-4) for a in range(5) for b in range(5) if a != b},
    )

    @classmethod
    def _default_options(cls):
        return Options()

    def run(self, run_input, **options):
        raise NotImplementedError


def test_a_backends_own_gate_is_kept_and_still_has_its_meaning(path):
    rule = QuantumCircuit(2)
    rule.append(MS(angle := Parameter("t")), [0, 1])
    SessionEquivalenceLibrary.add_equivalence(RXXGate(angle), rule)
    export(ct.estimate_trace, KETS, path, IonTrap(name="ions"))
    with pytest.raises(ct.RunPending) as pending:
        ct.resume(path)
    circuit = pending.value.circuits["trace.imag"]
    assert set(circuit.count_ops()) == {"u", "ms", "measure"}
    assert max(own.size() for own in pending.value.references.values()) < 2000
    counts = sample([circuit.decompose("ms")], 10**4)[0].data.test.get_counts()
    assert np.isclose(parity_mean(counts), -0.25, atol=shot_noise(10**4))
