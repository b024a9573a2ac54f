import contextlib
import random

import numpy as np
import pytest

from cycletest import InputError, load_state, load_states
from tests.states.formats.printers import (
    MATRIX_FORMS,
    VECTOR_FORMS,
    grid,
    matlab,
    random_matrix,
    random_vector,
)

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore::cycletest_estimators.errors.RepairWarning"
)


def projector(vector):
    vector = np.array(vector) / np.linalg.norm(vector)
    return np.outer(vector, vector.conj())


@pytest.mark.parametrize("form", MATRIX_FORMS)
def test_printed_matrices_read_back(form):
    sparse = projector([1, 0, 0, 1j]) / 2 + projector([0, 1, -0.5j, 0]) / 2
    for matrix in [sparse, *(random_matrix(seed, 1 + seed % 4) for seed in range(8))]:
        text = MATRIX_FORMS[form](matrix)
        assert np.abs(load_state(text).matrix - matrix).max() < 1e-5, text


@pytest.mark.parametrize("form", VECTOR_FORMS)
def test_printed_vectors_read_back(form):
    sparse = np.array([0.6, 0, 0, -0.8j])
    for vector in [sparse, *(random_vector(seed, 4 << seed % 3) for seed in range(6))]:
        text = VECTOR_FORMS[form](vector)
        assert np.abs(load_state(text).matrix - projector(vector)).max() < 1e-5, text


@pytest.mark.parametrize(
    ("text", "vector"),
    [
        ("[1/sqrt(2), 0, 0, -i/sqrt(2)]", [1, 0, 0, -1j]),
        ("{1/Sqrt[2], 0, 0, I/Sqrt[2]}", [1, 0, 0, 1j]),
        ("{1/2, 1/2 I, -(1/2), -I/2}", [1, 1j, -1, -1j]),
        ("[1 0 0 i]/sqrt(2)", [1, 0, 0, 1j]),
        ("[1 0 0 -1i] / sqrt(2)", [1, 0, 0, -1j]),
        ("1/√2 * [1, 0, 0, exp(i*pi/4)]", [1, 0, 0, (1 + 1j) / 2**0.5]),
        ("[0.6 0 0 -0.8j]", [3, 0, 0, -4j]),
        ("[0.6 -0.8j]", [3, -4j]),
        ("0.6,0,0,0.8", [3, 0, 0, 4]),
        ("0.6 0 0 -0.8", [3, 0, 0, -4]),
        ("1/2 1/2 -1/2 1/2", [1, 1, -1, 1]),
        ("0,1,0,0", [0, 1, 0, 0]),
        ("0,0\n0,1", [0, 1]),
        ("0,6;0;0;0,8", [3, 0, 0, 4]),
        ("(0, 1, 0, 0)", [0, 1, 0, 0]),
        ("[6×10⁻¹, 8e-1]", [3, 4]),
        ("[½, ½, ½, −½]", [1, 1, 1, -1]),
        ("[0.5 -0.5i\n 0.5i 0.5]", [1, 1j]),
        ("0.5 -0.5\n-0.5 0.5", [1, -1]),
        (
            r"\begin{bmatrix} \frac{\sqrt{2}}{2} & 0 & 0 & - \frac{\sqrt{2} i}{2} \\ \end{bmatrix}",
            [1, 0, 0, -1j],
        ),
    ],
)
def test_typed_states(text, vector):
    assert np.allclose(load_state(text).matrix, projector(vector))


Y = "[[0.5, -0.5j], [0.5j, 0.5]]"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"np.array({Y}).T", "follows the array"),
        (f"np.array({Y}).conj()", "follows the array"),
        (f"(np.array({Y})\n  .conj())", "Code is not run"),
        (f"np.conj({Y})", "Code is not run"),
        (f"np.transpose(np.array({Y}))", "Code is not run"),
        (f"np.conj(\n  {Y}\n)", "Code is not run"),
        ("[0.5 -0.5i; 0.5i 0.5].'", "follows the array"),
        ("psi = [0.6 0.8i]'", "follows the array"),
        ("Transpose[{{1/2, -I/2}, {I/2, 1/2}}]", "Code is not run"),
        ("{{1/2, -I/2}, {I/2, 1/2}} // Conjugate", "follows the array"),
        (f"rho = {Y}\nrho = rho.T", "Code is not run"),
        (f"rho = {Y}; rho = conj(rho);", "Code is not run"),
        (f"rho = {Y}\nrho[0,1] = 0", "Code is not run"),
        ("re = [.5 0; 0 .5]\nim = [0 .5; -.5 0]\nrho = re - 1i*im", "Code is not run"),
        (f"rho = {Y}\nnp.conjugate(rho, out=rho)", "Code is not run"),
        ("re = [1 0; 0 0]\nim = [x y; z t]", "Code is not run"),
        ("[1/2, 1/2, 1/2, 1/2i]", "denominator"),
        ("[0.5 +0.5j 0.5 -0.5j]", "one entry or two"),
        ("[[0.5(1), 0], [0, 0.5(1)]]", "not a finite number"),
        ("[[0.5, 0.1+-0.01], [0.1+-0.01, 0.5]]", "not a finite number"),
        ("0.5,(0.25)\n(0.25),0.5", "minus sign"),
        ("1 0 0 0\n0 O 0 0\n0 0 0 0\n0 0 0 0", "row 2"),
        ("1,0,0,0\n0,,0,0\n0,0,0,0\n0,0,0,0", "empty"),
        ("[[0.5, 0], [0, 0.5]", "not closed"),
        ("[[nan, 0], [0, 0.5]]", "NaN"),
        ("[[0.5, 0], [0, __import__('os').getcwd()]]", "not a finite number"),
        ("[9**9**9**9, 0]", "not a finite number"),
        (str(np.eye(64) / 64), "left out"),
        ("magnitude,phase\n0.7,0\n0,0\n0,0\n0.7,0.1", "not a real and an imaginary"),
        ("Quantum object: dims=[[1], [2]], type='bra'\nQobj data =\n[[0.6 0.8j]]", "bra"),
        ("[" * 5000 + "1" + "]" * 5000, "limit"),
        ("0 " * 5_000_000, "limit"),
    ],
    ids=lambda value: value[:30],
)
def test_doubtful_text_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        load_state(text)


def test_pages_of_a_matlab_display_are_a_stack():
    matrices = [random_matrix(seed) for seed in range(4)]
    text = "".join(
        f"r(:,:,{k + 1}) =\n\n{grid(m, '  ', matlab)}\n\n" for k, m in enumerate(matrices)
    )
    assert np.allclose(load_states(text), matrices, atol=1e-6)


def test_a_real_part_alone_gets_a_notice():
    assert "no imaginary part" in load_state('{"real": [[1, 0], [0, 0]], "imag": null}').notices[0]
    assert not load_state('{"real": [[1, 0], [0, 0]], "imag": [[0, 0], [0, 0]]}').notices


def test_named_arrays_need_a_choice():
    text = "before = [1 0; 0 0]\nafter = [0 0; 0 1]"
    with pytest.raises(InputError, match=r"'before'.*'after'.*variable="):
        load_state(text)
    assert load_state(text, variable="after").matrix[1, 1] == 1


@pytest.mark.parametrize(
    ("text", "uncertainty"),
    [
        ("[[0.5, 0], [0, 0.5]]", 0),
        ("[[17/100, 0], [0, 83/100]]", 0),
        ("[[0.17, 0], [0, 0.83]]", 0.01),
        ("0.5000 0\n0 0.5000", 0.0001),
    ],
)
def test_rounding_follows_the_digits_written(text, uncertainty):
    assert load_state(text).uncertainty == pytest.approx(uncertainty)


def mangled(text, generator):
    for _ in range(generator.randint(1, 3)):
        start = generator.randrange(len(text) + 1)
        end = start + generator.choice([0, 0, 1, 1, 2, 8, 60])
        insert = generator.choice([*"[](){},;:=\n\t -+*/.'\"|#%eij019\0é", "", "", "1e999", "nan"])
        text = text[:start] + insert + text[end:]
    return text


def test_mangled_text_gives_a_state_or_an_input_error():
    generator, rho, intact = random.Random(0), random_matrix(0), 0
    texts = [write(rho) for write in MATRIX_FORMS.values()] * 12
    for text in texts:
        with contextlib.suppress(InputError):
            for state in load_states(mangled(text, generator)):
                assert state.matrix.trace() == pytest.approx(1)
                assert np.linalg.eigvalsh(state.matrix)[0] > -1e-9
                intact += np.allclose(state, rho, atol=1e-3)
    # A change to a title, a space or a last digit is harmless, and most others are not.
    assert 0.02 < intact / len(texts) < 0.5
