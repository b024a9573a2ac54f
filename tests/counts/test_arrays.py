"""bases= and kets=, and the test of settings against each other."""

import numpy as np
import pytest

import cycletest as ct
from cycletest._counts.consistency import disagreement
from cycletest._counts.data import from_table
from tests.counts.samples import KETS, RHO, labels, projections, settings, shows, swapped
from tests.support import draws, random_state

SETTINGS = settings()
STRINGS, MAPPINGS = list(SETTINGS), list(SETTINGS.values())
RECIPES = np.array([["XYZ".index(letter) for letter in name[::-1]] for name in STRINGS])
TABLE = np.array([list(counts.values()) for counts in MAPPINGS])
SEEN = projections()
JONES = [[KETS[b], KETS[a]] for a, b in SEEN]


def shots_of(given):
    """[setting, shot, qubit], from mappings whose totals differ only by rounding."""
    lists = [[list(map(int, b[::-1])) for b, n in c.items() for _ in range(n)] for c in given]
    return np.array([shots[: min(map(len, lists))] for shots in lists])


BITS = shots_of(settings(shots=2000).values())


@pytest.mark.quick
@pytest.mark.parametrize("source", [MAPPINGS, TABLE, BITS], ids=["mappings", "table", "bits"])
@pytest.mark.parametrize(
    "bases",
    [STRINGS, RECIPES, np.eye(3)[RECIPES], [list(name[::-1].lower()) for name in STRINGS]],
    ids=["strings", "recipes", "vectors", "letters"],
)
def test_every_source_with_every_form_of_bases(source, bases):
    assert shows(ct.load_counts(source, bases=bases), within=3e-3)
    assert shows(ct.load_counts(source, bases=bases, pair=(0, 1)), swapped(RHO), within=3e-3)


def test_a_setting_for_each_shot():
    counts = ct.load_counts(BITS.reshape(-1, 2), bases=RECIPES.repeat(BITS.shape[1], axis=0))
    assert counts.num_settings == counts.shots and shows(counts.merged(), within=3e-3)


def test_frequencies_in_an_array_and_a_setting_without_shots():
    assert shows(ct.load_counts(TABLE / 1e6, bases=STRINGS, shots=10**6))
    assert shows(ct.load_counts([{}, *MAPPINGS], bases=["ZZ", *STRINGS]))


def test_kets():
    events, times = np.array(list(SEEN.values())), 3 + np.arange(36) % 5
    assert shows(ct.load_counts(events, kets=JONES))
    timed = ct.load_counts((events * times + 1) / times, kets=JONES, seconds=times)
    assert shows(timed) and timed.exposure.tolist() == times.tolist() and not timed.rounding.any()
    with pytest.raises(ct.InputError, match="Divide each count by its time"):
        ct.load_counts(events * times, kets=JONES, seconds=times)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (MAPPINGS, {"bases": STRINGS[1:]}, "9 count mappings and 8 bases"),
        (BITS, {"bases": STRINGS[1:]}, r"8 settings of 2 qubits.*\(9, "),
        (BITS, {"bases": ["XQ"] * 9}, r"bases\[0\] is 'XQ'"),
        (BITS, {"bases": ["XI"] * 9}, "does not measure every qubit"),
        (BITS, {"bases": ["XX"] * 8 + ["X"]}, "differ in length"),
        (BITS, {"bases": RECIPES + 1}, "0, 1 or 2"),
        (BITS, {"bases": []}, "Cannot read these bases"),
        (BITS, {"bases": 2 * np.eye(3)[RECIPES]}, "length 1"),
        (BITS, {"bases": RECIPES, "shots": 5}, "shots=5 does not apply"),
        (1 - 2 * BITS, {"bases": RECIPES}, "0 or 1"),
        ([[0, 1], [1]], {"bases": ["XX", "ZZ"]}, "rows of one length"),
        (BITS, {"bases": RECIPES, "kets": JONES}, "only one of bases and kets"),
        (SETTINGS, {"bases": RECIPES}, "goes with an array or a list"),
        ([1, 2], {"kets": JONES}, r"shape \(rows,\)"),
        ([1], {"kets": [[[0, 0], [1, 0]]]}, "ket is zero"),
        ([-1], {"kets": JONES[:1]}, "negative"),
        ([0.5], {"kets": JONES[:1], "seconds": [1, 2]}, "one for each row"),
        (np.zeros((1, 1001)), {"bases": np.zeros((1, 1001))}, "1,000 qubits"),
        (BITS, {"bases": np.broadcast_to(0, (10**6 + 1, 2))}, "1,000,000 settings"),
        (np.broadcast_to(0, (9, 10**8, 2)), {"bases": RECIPES}, "limit of 1e.09 bits"),
        (np.ma.masked_less(TABLE, 10**5), {"bases": STRINGS}, "masked"),
    ],
)
def test_refusals_name_the_cause(source, options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.load_counts(source, **options)


BELL = ct.load_state("bell").matrix
BESIDE_A_MIXED_QUBIT = settings(np.kron(np.eye(2) / 2, BELL), shots=400)
BACKWARDS = {name[::-1]: counts for name, counts in BESIDE_A_MIXED_QUBIT.items()}


@pytest.mark.parametrize("pair", [None, (1, 0)])
@pytest.mark.parametrize("as_bits", [False, True])
def test_letters_that_run_against_the_bits_are_refused_with_or_without_a_pair(pair, as_bits):
    def load(given, **options):
        if as_bits:
            return ct.load_counts(shots_of(given.values()), pair, bases=list(given), **options)
        return ct.load_counts(given, pair, **options)

    with pytest.raises(ct.InputError, match=r"disagree.*Give reversed_labels=True"):
        load(BACKWARDS)
    with pytest.raises(ct.InputError, match="Leave out reversed_labels=True"):
        load(BESIDE_A_MIXED_QUBIT, reversed_labels=True)
    counts = load(BACKWARDS, reversed_labels=True)
    assert shows(counts.pair(1, 0).merged(), BELL) and not counts.notices


def test_a_pair_far_apart_among_many_qubits_shows_the_order_too():
    rng = draws(3)
    recipes, bits = rng.integers(3, size=(200, 12)), rng.integers(2, size=(200, 50, 12))
    same = recipes[:, 1] == recipes[:, 8]
    bits[same, :, 8] = bits[same, :, 1] ^ (recipes[same, 1, None] == 1)
    with pytest.raises(ct.InputError, match="Give reversed_labels=True"):
        ct.load_counts(bits, bases=["".join("XYZ"[k] for k in row) for row in recipes])


@pytest.mark.parametrize("form", ["bases", "unitaries"])
@pytest.mark.parametrize(("qubits", "pair"), [(3, None), (3, (1, 0)), (9, (1, 0))])
def test_arrays_whose_qubits_run_against_the_bits_are_refused_too(form, qubits, pair):
    rng = draws(5)
    recipes, bits = rng.integers(3, size=(300, qubits)), rng.integers(2, size=(300, 60, qubits))
    same = recipes[:, 0] == recipes[:, 1]
    bits[same, :, 0] = bits[same, :, 1] ^ (recipes[same, 0, None] == 1)
    turns = np.array([[KETS[c] / np.linalg.norm(KETS[c]) for c in b] for b in ("DA", "RL", "HV")])
    given = {form: (recipes if form == "bases" else turns.conj()[recipes])[:, ::-1]}
    with pytest.raises(ct.InputError, match="Give reversed_labels=True"):
        ct.load_counts(bits, pair, **given)
    counts = ct.load_counts(bits, pair, **given, reversed_labels=True)
    assert shows(counts.pair(1, 0).merged(), BELL, within=0.05) and not counts.notices


def test_the_remedy_applies_to_mappings_with_recipes():
    assert "reversed_labels=True" in ct.load_counts(MAPPINGS, bases=RECIPES[:, ::-1]).notices[0]
    assert shows(ct.load_counts(MAPPINGS, bases=RECIPES[:, ::-1], reversed_labels=True))


def test_a_data_frame_is_read_by_the_names_of_its_outcomes():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(MAPPINGS)[["11", "00", "10", "01"]]
    for source in (frame, pandas.Series(MAPPINGS), pandas.DataFrame(TABLE)):
        assert shows(ct.load_counts(source, bases=STRINGS))


def test_rates_that_are_whole_because_the_times_are_fractions():
    times = 0.5 ** (np.arange(36) % 3)
    events = (np.array(list(SEEN.values())) * times).round()
    assert shows(ct.load_counts(events / times, kets=JONES, seconds=times))
    with pytest.raises(ct.InputError, match="Divide each count by its time"):
        ct.load_counts(events, kets=JONES, seconds=times)


def test_a_large_histogram_is_limited_by_its_occupied_cells():
    table = np.zeros((500, 1024), int)
    table[1:, 0b1000000001], table[2:, 0b10] = 7, 3
    counts = ct.load_counts(table, bases=np.full((500, 10), 2))
    merged = counts.marginal([0, 1, 9]).merged()
    assert merged.bits.tolist() == [[0, 1, 0], [1, 0, 1]] and not counts.notices
    assert merged.events.tolist() == [3 * 498, 7 * 499]


@pytest.mark.parametrize("qubits", [1, [0.0, 1.0], [[0], 1], [1, 1], [2], []])
def test_a_marginal_needs_a_list_of_different_qubits(qubits):
    with pytest.raises(ct.InputError, match="List different ones"):
        ct.load_counts(SETTINGS).marginal(qubits)


def test_two_qubits_and_other_disagreements_get_a_notice():
    backwards = {name[::-1]: counts for name, counts in SETTINGS.items()}
    assert "reversed_labels=True" in ct.load_counts(backwards).notices[0]
    assert shows(ct.load_counts(backwards, reversed_labels=True))
    mislabelled = BESIDE_A_MIXED_QUBIT | {"XZZ": BESIDE_A_MIXED_QUBIT["XZX"]}
    assert "Check the labels" in ct.load_counts(mislabelled, pair=(1, 0)).notices[0]


@pytest.mark.parametrize("shots", [1, 10, 10**5])
def test_the_settings_of_a_state_never_disagree(shots):
    rng, axes = draws(4), np.eye(3)[[["XYZ".index(c) for c in s[::-1]] for s in labels("XYZ", 3)]]
    chances = np.array([list(c.values()) for c in settings(random_state(5, 1, 3)).values()], float)
    for _ in range(30):
        counts = from_table(axes, rng.multinomial(shots, chances / chances.sum(1, keepdims=True)))
        assert disagreement(counts, counts.axes) == 0


def test_a_pair_summed_out_of_settings_that_disagree_is_never_called_separable():
    true = settings(np.kron(np.eye(2) / 2, 0.8 * BELL + 0.05 * np.eye(4)), shots=4000)
    mixed_up = {s[1] + s[0] + s[2]: counts for s, counts in true.items()}
    for result in (
        ct.detect_entanglement(ct.load_counts(mixed_up, pair=(1, 0))),
        ct.detect_entanglement(mixed_up, cut=([1], [0])),
    ):
        assert result.verdict == "undecided" and "settings that disagree" in result.reason
