import contextlib
import io
import json
import pickle
import random
import struct
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from qiskit.quantum_info import DensityMatrix

from cycletest import InputError, RepairWarning, load_state, load_states
from tests.states.formats.printers import grid, pairs, random_matrix, random_vector

RHO, OTHER = random_matrix(1), random_matrix(2)
STACK = np.array([random_matrix(seed) for seed in range(5)])


@pytest.fixture
def saved(tmp_path):
    def save(name, content, **options):
        path = tmp_path / name
        if isinstance(content, bytes):
            path.write_bytes(content)
        elif name.endswith(".npy"):
            np.save(path, content)
        elif name.endswith(".npz"):
            np.savez_compressed(path, **content)
        elif name.endswith(".mat"):
            scipy.io.savemat(path, content, **options)
        else:
            path.write_text(json.dumps(content, default=lambda array: pairs(array).tolist()))
        return path

    return save


def cell_array(items):
    cells = np.empty(len(items), dtype=object)
    cells[:] = list(items)
    return cells


@pytest.mark.parametrize("name", ["a.npz", "a.mat", "a.json"])
def test_the_state_is_found_among_other_variables(saved, name):
    path = saved(
        name, {"counts": [812, 7, 9, 790], "angles": [0.1, 0.2, 0.3], "rho": RHO, "by": "A"}
    )
    state = load_state(path)
    assert np.allclose(state.matrix, RHO)
    assert state.label.endswith(":rho")


@pytest.mark.parametrize("name", ["a.npz", "a.mat", "a.json"])
def test_a_faulty_state_is_not_replaced_by_its_neighbour(saved, name):
    path = saved(name, {"measured": 2 * RHO, "target": OTHER})
    with pytest.raises(InputError, match=r"'measured'.*'target'.*variable="):
        load_state(path)
    with pytest.raises(InputError, match="called 'rho'"):
        load_state(path, variable="rho")
    assert np.allclose(load_state(path, variable="target").matrix, OTHER)


@pytest.mark.parametrize(
    ("real", "imaginary"),
    [
        ("re", "im"),
        ("rho_real", "rho_imag"),
        ("ReRho", "ImRho"),
        ("rhoR", "rhoI"),
        ("rho", "rho_im"),
    ],
)
def test_parts_are_joined_by_name(saved, real, imaginary):
    path = saved("a.mat", {imaginary: RHO.imag, real: RHO.real, "shots": 1000})
    assert np.allclose(load_state(path).matrix, RHO)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ({"rho": RHO}, {"format": "4"}),
        ({"rho": RHO}, {"do_compression": True}),
        ({"rho": scipy.sparse.csc_array(RHO)}, {}),
        ({"run": {"fit": {"rho": RHO}, "note": "x", "empty": np.zeros((0, 0))}, "no": {}}, {}),
        (
            {
                "rho": RHO[np.ix_([0, 1, 3, 2], [0, 1, 3, 2])],
                "basis": cell_array(["HH", "HV", "VV", "VH"]),
            },
            {},
        ),
    ],
)
def test_kinds_of_matlab_file(saved, content, options):
    assert np.allclose(load_state(saved("a.mat", content, **options)).matrix, RHO)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.npy", STACK),
        ("a.npy", np.asfortranarray(STACK).astype(">c16")),
        ("a.npy", np.moveaxis(STACK, 0, -1)),
        ("a.npy", pairs(STACK)),
        ("a.npz", {"re": STACK.real, "im": STACK.imag, "time": np.arange(5)}),
        ("a.mat", {"rho": np.moveaxis(STACK, 0, -1)}),
        ("a.mat", {"rho": cell_array(STACK)}),
        ("a.json", [{"time": time / 10, "rho": rho} for time, rho in enumerate(STACK)]),
        ("a.jsonl", "\n".join(json.dumps({"rho": pairs(m).tolist()}) for m in STACK).encode()),
        ("a.txt", str(STACK).encode()),
        ("a.csv", "\n\n".join(map(grid, STACK)).encode()),
    ],
    ids=range(11),
)
@pytest.mark.filterwarnings("ignore::cycletest_estimators.errors.RepairWarning")
def test_stacks(saved, name, content):
    path = saved(name, content)
    states = load_states(path)
    assert np.allclose(states, STACK, atol=1e-6)
    assert states[3].label.endswith("[3]")
    assert np.array_equal(load_state(path, index=3).matrix, states[3].matrix)
    with pytest.raises(InputError, match=r"5 states.*index="):
        load_state(path)
    with pytest.raises(InputError, match="no index 5"):
        load_state(path, index=5)


@pytest.mark.parametrize("total", [1, 2, 3, 4, 8])
def test_the_axis_of_a_stack_follows_from_which_reading_gives_states(total):
    matrices = np.array([random_matrix(seed) for seed in range(total)])
    for stack in (matrices, matrices.real):
        assert np.allclose(load_states(stack), stack)
        assert np.allclose(load_states(np.moveaxis(stack, 0, -1)), stack)


def test_stacks_of_vectors():
    vectors = np.array([random_vector(seed) for seed in range(4)])
    matrices = np.einsum("ni,nj->nij", vectors, vectors.conj())
    assert np.allclose(load_states(vectors[:3]), matrices[:3])
    assert np.allclose(load_states(vectors[:3].T), matrices[:3])
    assert np.allclose(load_states(vectors, stack_axis="first"), matrices)


def test_a_stack_that_reads_both_ways_needs_its_axis():
    cube = np.zeros((4, 4, 4))
    cube[range(4), range(4), range(4)] = 1
    cube[0, 1, 2] = cube[0, 2, 1] = 0.01
    with pytest.raises(InputError, match="stack_axis="):
        load_states(cube)
    with pytest.warns(RepairWarning):
        repaired = [
            [state.repaired for state in load_states(cube, stack_axis=axis)]
            for axis in ("first", "last")
        ]
    assert repaired == [[True, False, False, False], [False, True, True, False]]


def test_a_bad_member_of_a_stack_is_named(saved):
    stack = STACK.copy()
    stack[2] *= 3
    path = saved("a.npy", stack)
    with pytest.raises(InputError, match=r"a\.npy\[2\]: .*trace 3"):
        load_states(path)
    assert np.allclose(load_state(path, index=4).matrix, STACK[4])


def test_a_stack_warns_once():
    with pytest.warns(RepairWarning, match="5 of 5 states") as caught:
        load_states(STACK * 1.001)
    assert len(caught) == 1
    with pytest.raises(InputError, match="Strict"):
        load_states(STACK * 1.001, strict=True)


def test_a_list_may_mix_kinds_of_state(saved):
    states = load_states(["mixed", DensityMatrix(RHO), OTHER, saved("a.npy", RHO)])
    assert np.allclose(states, [np.eye(4) / 4, RHO, OTHER, RHO])
    assert repr(states[0]) == "<State mixed: 2 qubits>"


@pytest.mark.parametrize("source", ["bell", "[1, 0, 0, 0]", RHO])
@pytest.mark.parametrize(
    "option", [{"pair": (0, 1)}, {"variable": "rho"}, {"index": 1}, {"stack_axis": "last"}]
)
def test_an_option_that_cannot_apply_is_refused(source, option):
    with pytest.raises(InputError):
        load_state(source, **option)


class Trap:
    """Unpickling this creates a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled(saved, tmp_path):
    trap = np.array([Trap(tmp_path / "sprung")])
    for path in (
        saved("a.npy", trap),
        saved("a.npz", {"rho": trap}),
        saved("a.pkl", pickle.dumps(trap)),
    ):
        with pytest.raises(InputError, match="pickle"):
            load_state(path)
    assert not (tmp_path / "sprung").exists()


def archive(name, data):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        file.writestr(name, data)
    return stream.getvalue()


def mat_bomb():
    packed = zlib.compress(bytes(65 * 2**20), 1)
    return b"MATLAB 5.0".ljust(124) + b"\x00\x01IM" + struct.pack("<II", 15, len(packed)) + packed


def huge_header():
    stream = io.BytesIO()
    header = {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(stream, header)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: archive("rho.npy", bytes(65 * 2**20)), "limit of 64 MB"),
        (mat_bomb, "limit of 64 MB"),
        (lambda: bytes(65 * 2**20), "limit of 64 MB"),
        (huge_header, "too short"),
        (lambda: b'{"a":' * 5000 + b"1" + b"}" * 5000, "nested"),
        (lambda: b'{"rho": [[1, 0], [0, 0]], "rho": [[0, 0], [0, 1]]}', "twice"),
        (lambda: b'{"rho": [[1, 0], [0]], "target": [[0, 0], [0, 1]]}', "row . has"),
        (lambda: b'{"row": [0, 0, 3, 3], "data": [0.5, 0.5, 0.5, 0.5]}', "More than one"),
        (lambda: archive("xl/workbook.xml", "<workbook/>"), "CSV"),
        (lambda: b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM", "-v7"),
        (lambda: bytes(range(256)), "binary"),
        (lambda: b"", "empty"),
    ],
)
def test_files_that_are_refused(saved, build, cause):
    with pytest.raises(InputError, match=cause):
        load_state(saved("file", build()))


def test_a_string_with_no_dimensions_does_not_crash_scipy(saved):
    data = saved("a.mat", {"by": "hello"}).read_bytes()
    damaged = data.replace(struct.pack("<IIii", 5, 8, 1, 5), struct.pack("<IIii", 5, 0, 1, 5))
    with pytest.raises(InputError, match="damaged"):
        load_state(saved("a.mat", damaged))


def test_paths_that_cannot_be_read(tmp_path):
    for path in (tmp_path, tmp_path / "missing.csv", "run (2).csv", "a\0b", "x" * 5000, ""):
        with pytest.raises(InputError, match=r"not a file|no file|Cannot read"):
            load_state(path)


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.mat"])
@pytest.mark.filterwarnings("ignore::cycletest_estimators.errors.RepairWarning")
def test_damaged_files_give_a_state_or_an_input_error(saved, name):
    workspace = {"rho": RHO, "run": {"by": "A"}, "mask": scipy.sparse.eye_array(3).tocsc()}
    data = saved(name, {"a.npy": RHO, "a.npz": {"rho": RHO}, "a.mat": workspace}[name]).read_bytes()
    generator = random.Random(0)
    intact = 0
    for _ in range(200):
        damaged = bytearray(data)
        damaged[generator.randrange(len(data))] = generator.choice([0, 1, 127, 255])
        with contextlib.suppress(InputError):
            matrix = load_state(saved(name, bytes(damaged))).matrix
            assert DensityMatrix(matrix).is_valid()
            intact += np.allclose(matrix, RHO)
    # Damage to padding, dates or the last digits is harmless, and damage to the rest is not.
    assert 20 < intact < 190
