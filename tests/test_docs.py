"""The examples in the README, the manual and the docstrings run, and the links lead somewhere."""

import doctest
import inspect
import re
import shlex
import subprocess
from pathlib import Path

import pytest

import cycletest as ct
from benchmarks import headlines
from cycletest._cli.main import COMMANDS, main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PUBLIC = {name: getattr(ct, name) for name in ct.__all__} | {
    f"{module}.{name}": getattr(getattr(ct, module), name)
    for module in ("circuits", "exact", "plots")
    for name in getattr(ct, module).__all__
}


_NUMBER = re.compile(r"(?<![\w.])-?\d[\d,]*(?:\.\d+)?(?:e[+-]?\d+)?")


def blocks(page):
    text = page.read_text("utf-8")
    return re.findall(r"^```(python|sh|output)\n(.*?)^```", text, flags=re.S | re.M)


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    """An `output` block shows what the block before it prints."""
    monkeypatch.chdir(tmp_path)
    namespace, printed = {}, ""
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            printed = capsys.readouterr().out
        elif language == "sh":
            printed = "".join(run(line, capsys) for line in code.splitlines())
        else:
            check_output(code, printed)


def run(line, capsys):
    """A command's comment is text that it must print."""
    if line.startswith("echo "):
        subprocess.run(line, shell=True, check=True)
        return ""
    command, _, expected = line.partition("  # ")
    command, _, file = command.partition(" > ")
    program, *words = shlex.split(command)
    arguments = [x for w in words for x in (sorted(map(str, Path().glob(w))) if "*" in w else [w])]
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    printed = capsys.readouterr()
    assert (program, stop.value.code) == ("cycletest", 0), printed.err
    if re.fullmatch("entangled|separable|undecided|different|equivalent", expected):
        expected = f"Verdict: {expected}"
    assert expected in " ".join(printed.out.split()), line
    if file:
        Path(file.strip()).write_text(printed.out, "utf-8")
    return printed.out


def check_output(shown, printed):
    """The words are the same, with … for any left out. Other processors may draw other shots."""
    text = " ".join(printed.split())
    for part in filter(None, (" ".join(own.split()) for own in shown.split("…"))):
        found = re.search(f"({_NUMBER.pattern})".join(map(re.escape, _NUMBER.split(part))), text)
        assert found, f"{part}\nis not in\n{printed}"
        for ours, theirs in zip(_NUMBER.findall(part), found.groups(), strict=True):
            numbers = [float(number.replace(",", "")) for number in (ours, theirs)]
            is_exact = len(ours.partition(".")[2]) > 6
            margin = {"rel": 1e-9} if is_exact else {"rel": 0.3, "abs": 0.15}
            assert numbers[0] == pytest.approx(numbers[1], **margin), printed


@pytest.mark.parametrize(
    ("line", "expected"), re.findall(r"`(cycletest .*)` \| `(.*)` \|", PAGES[0].read_text("utf-8"))
)
def test_the_commands_in_the_table_of_methods(line, expected, capsys):
    seed = "" if "--seed" in line or " plan " in line else " --seed 1"
    run(f"{line}{seed}  # {expected}", capsys)


@pytest.mark.quick
def test_the_headline_figures_are_those_of_the_benchmarks():
    assert headlines.text() in PAGES[0].read_text("utf-8")


@pytest.mark.parametrize("name", PUBLIC)
def test_docstrings(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert PUBLIC[name].__doc__
    for test in doctest.DocTestFinder(recurse=False).find(PUBLIC[name]):
        assert doctest.DocTestRunner().run(test).failed == 0


@pytest.mark.quick
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), flags=re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    for name in [*ct.__all__, *ct.exact.__all__, *(command.__name__ for command in COMMANDS)]:
        assert re.search(rf"`(ct\.)?{name}\b", reference), name


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name])])
def test_help_explains_every_argument_and_the_result(name):
    function = PUBLIC[name]
    signature, text = inspect.signature(function), function.__doc__
    assert all(part in text for part in ("Args:", "Returns:", "Raises:", ">>> "))
    assert [own for own in signature.parameters if not re.search(rf"\b{own}: ", text)] == []
    annotations = [
        signature.return_annotation,
        *(p.annotation for p in signature.parameters.values()),
    ]
    assert "Any" not in map(str, annotations)
