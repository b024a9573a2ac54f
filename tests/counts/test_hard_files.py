"""Made-up files that are easily misread, each with the right answer."""

import pytest

import cycletest as ct
from tests.counts.samples import DATA

HARD = DATA / "hard"


def verdict_of(name, **options):
    return ct.detect_entanglement(ct.load_counts(HARD / name, **options))


@pytest.mark.parametrize(
    ("name", "options", "shots", "negativity"),
    [
        ("labels_reversed.json", {"pair": (1, 0), "reversed_labels": True}, 54_000, 0.4275),
        ("counts_beside_times.csv", {"column": "both", "seconds": "t_meas"}, 180_201, 0.4294),
        ("singles_first.csv", {}, 179_553, 0.4307),
        ("singles_named_counts.csv", {}, 179_553, 0.4307),
        ("printed_dict.txt", {}, 9000, 0.4247),
        ("records.json", {}, 9000, 0.4247),
        ("dict_in_a_cell.csv", {}, 9000, 0.4247),
        ("experiment_data.json", {}, 9000, 0.4247),
        ("row_for_each_shot.csv", {}, 540, 0.4609),
        ("i_before_number.txt", {}, 17_723, 0.4153),
    ],
)
def test_files_of_an_entangled_pair(name, options, shots, negativity):
    result = verdict_of(name, **options) if options else ct.detect_entanglement(HARD / name)
    assert (result.verdict, result.shots) == ("entangled", shots)
    assert result.negativity.value == pytest.approx(negativity, abs=0.1 / shots**0.5)


def test_reversed_labels_give_no_verdict():
    with pytest.raises(ct.InputError, match=r"settings disagree.*may run against the bits"):
        verdict_of("labels_reversed.json", pair=(1, 0))
    with pytest.raises(ct.InputError, match="reversed_labels=True"):
        ct.detect_entanglement(HARD / "labels_reversed.json", cut=[0])


def test_unequal_times_are_used_and_named():
    result = verdict_of("unequal_times.csv")
    assert result.verdict == "separable" and "t_meas" in str(result)


def test_singles_that_are_asked_for_are_called_singles():
    assert "looks like singles" in str(verdict_of("singles_first.csv", column="det_a"))


@pytest.mark.parametrize("name", ["chsh_angles.csv", "three_settings.json"])
def test_incomplete_settings(name):
    result = ct.detect_entanglement(HARD / name)
    assert result.verdict == "entangled" and result.negativity.low > 0.35


def test_the_fidelity_from_three_settings():
    result = ct.estimate_fidelity(HARD / "three_settings.json", "bell")
    assert result.fidelity.value == pytest.approx(0.924, abs=1e-3)


def test_three_qubits_across_a_cut():
    result = ct.detect_entanglement(HARD / "ghz3.json", cut=[0])
    assert result.verdict == "entangled"
    assert result.negativity.low <= 0.4375 <= result.negativity.high


def test_no_shots_are_promised_to_decide_what_a_misfit_keeps_open():
    result = ct.compare_states(HARD / "never_decided_a.json", HARD / "never_decided_b.json")
    assert result.verdict == "undecided" and "would decide" not in str(result)
