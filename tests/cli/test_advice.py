"""Commands speak of flags, and not of Python."""

import re

import pytest
import typer

from cycletest._cli import advice
from cycletest._cli.main import COMMANDS, app


@pytest.mark.quick
@pytest.mark.parametrize(
    ("python", "flags"),
    [
        ("Use method='single-copy'.", "Use --method single-copy."),
        ("as in cut=[0], or cut=([0, 1], [2]).", "as in --cut 0, or --cut 0,1/2."),
        ("The state's pair=(1, 0) isn't.", "The state's --pair 1,0 isn't."),
        ("Ask for shots=1,000, or degree=4.", "Ask for --shots 1,000, or --degree 4."),
        ("pairs=[(0, 1), (1, 2)] or spacing=0", "--pairs 0-1,1-2 or --spacing 0"),
        ("Give length=3, or cut=...", "Give --degree 3, or --cut"),
        ("references=False or max_seconds=700", "--no-references or --yes"),
        ("Give column='my counts'.", "Give --column 'my counts'."),
    ],
)
def test_an_argument_becomes_its_flag(python, flags):
    assert advice.with_flags(python) == flags


@pytest.mark.parametrize(
    "text",
    [
        "load_state(circuit, pair=(1, 0))",
        "There is no file degree=3.csv, nor runs/shots=100.",
        "The column 'shots=3' is empty.",
        "In Python:\n    counts = ct.load_counts(bits,\n        shots=3)",
        "W=1 and bases=[0, 1]",
    ],
)
def test_code_and_the_users_text_stay_as_they_are(text):
    assert advice.with_flags(text) == text


@pytest.mark.quick
def test_every_switch_that_is_advised_exists():
    commands = typer.main.get_command(app).commands.values()
    known = {f for c in commands for p in c.params for f in (*p.opts, *p.secondary_opts)}
    assert set(advice._SWITCHES.values()) <= known


@pytest.mark.parametrize("command", [[], *([own.__name__] for own in COMMANDS)], ids=str)
def test_help_shows_no_python_types(run, command):
    assert not re.search(r"<(bool|str|int|float|list|path)", run(*command, "--help").out)


def test_an_error_gives_its_remedy_as_a_flag(run):
    message = run("invariants", "bell", "--method", "singlet", status=2).err
    assert "--method invariants" in message
    assert "method=" not in message


def test_advice_before_a_run_names_a_flag(run):
    done = run("entanglement", "bell", "--backend", "fake_guadalupe", "--shots", 100)
    assert "--method single-copy" in done.err
