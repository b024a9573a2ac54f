"""OpenQASM 2 and 3. The text is measured before Qiskit's parsers, which have no limits, see it."""

from __future__ import annotations

import contextlib
import io
import re
from typing import TYPE_CHECKING

from cycletest._files.arithmetic import MAX_NESTING
from cycletest._states.limits import MAX_DECLARED_BITS, MAX_OPERATIONS, MAX_QUBITS
from cycletest_estimators.errors import InputError

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

MAX_QASM3_STATEMENTS = 5_000
"""Qiskit's OpenQASM 3 parser takes milliseconds for each."""
_MAX_ARGUMENT_LENGTH = 500
_NAME = r"[^\W\d]\w*"
_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_START = re.compile(
    r"""(?mi)(?:^|;)[ \t]*(?:OPENQASM[ \t]+[0-9]|include[ \t]*["']|qreg[ \t]+\w+[ \t]*\["""
    r"""|qubit[ \t]*(?:\[\w+\][ \t]*|[ \t])\w+[ \t]*;"""
    r"""|\w+(?:\(.{0,200}\))?[ \t]+\$[0-9]+[ \t]*[,;])"""
)
_DEFINITION = re.compile(
    rf"\bgate\s+({_NAME})\s*(?:\(([^(){{}}]*)\))?((?:(?!\bgate\b)[^{{}};])*+)\{{([^{{}}]*)\}}"
)
_PREPARATION = re.compile(r"\b((?:initialize|state_preparation)\w*)\([^;{}\n]*\) ([^;{}()\n]*);")
_MODIFIER = re.compile(r"(inv|pow|ctrl|negctrl)\s*(?:\([^@]*\))?\s*@\s*")


def looks_like_qasm(text: str) -> bool:
    return _START.search(text) is not None


def read_qasm(text: str) -> QuantumCircuit:
    """The circuit of a program, whether or not it states its version."""
    text = "\n".join(text.replace("\xa0", " ").splitlines())
    text = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
    stated = re.search(r"\bOPENQASM\s+([0-9]+)", text)
    only_in_3 = re.search(r"stdgates\.inc|\b(?:qubit|bit)\s*\[|\bqubit\s|[$@]|=\s*measure", text)
    version = int(stated[1][:4]) if stated else 3 if only_in_3 else 2
    text = _with_plain_preparations(text)
    _check_constructs(text)
    _check_size(text, version)
    # The parser of version 3 prints its complaints, and raises an error without them.
    complaints = io.StringIO()
    try:
        with contextlib.redirect_stderr(complaints):
            return _version_2(text) if version == 2 else _version_3(text)
    except InputError:
        raise
    except Exception as error:
        detail = complaints.getvalue().strip() or _position(error) or str(error).strip("\"'")
        raise InputError(
            f"It is not valid OpenQASM {version}: {detail[:200].rstrip('.')}. Mend it, or export "
            'transpile(circuit, basis_gates=["u", "cx"], optimization_level=0) from Qiskit. '
            "Standard gates need the line that includes qelib1.inc or stdgates.inc."
        ) from None


def _with_plain_preparations(text: str) -> str:
    """Mends Qiskit's export of `initialize` and `prepare_state`, which is not valid OpenQASM.

    It passes amplitudes or labels as arguments that nothing uses, and puts resets inside a gate.
    """
    resets: dict[str, bool] = {}

    def define(definition: re.Match[str]) -> str:
        name, parameters, qubits, body = definition.groups()
        exported = re.fullmatch(r"(?:initialize|state_preparation)(?:_dg)?(?:_[0-9]+)?", name)
        used = set(re.findall(_NAME, parameters or "")).intersection(re.findall(_NAME, body))
        if used or not (exported and parameters):
            return definition[0]
        start = "".join(f" reset {qubit.strip()};" for qubit in qubits.split(","))
        resets[name] = body.startswith(start)
        return f"gate {name} {qubits}{{{body.removeprefix(start)}}}"

    def call(statement: re.Match[str]) -> str:
        name, qubits = statement.groups()
        if name not in resets:
            return statement[0]
        start = "".join(f"reset {qubit}; " for qubit in qubits.split(",") if resets[name])
        return f"{start}{name} {qubits};"

    text = _DEFINITION.sub(define, text)
    return _PREPARATION.sub(call, text) if resets else text


def _position(error: BaseException) -> str:
    cause = getattr(error.__cause__, "args", None)
    token = getattr(cause[0], "offendingToken", None) if cause else None
    return f"line {token.line} has an unexpected {token.text!r}" if token else ""


def _version_2(text: str) -> QuantumCircuit:
    from qiskit import qasm2

    # Qiskit's exporter assumes more gates than qelib1.inc has. A file's own definitions win.
    defined = {match[1] for match in _DEFINITION.finditer(text)}
    if "delay" not in re.findall(r"\bopaque\s+(\w+)", text):
        defined.add("delay")
    extras = [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in defined]
    return qasm2.loads(
        text,
        include_path=(),
        custom_instructions=extras,
        custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
    )


def _version_3(text: str) -> QuantumCircuit:
    from qiskit import QuantumCircuit, qasm3

    from cycletest._states.from_circuit import PHYSICAL

    if match := re.search(
        r"(?<![\w.*/])[0-9]+\s*/\s*[0-9]+(?![\w.])", re.sub(r"\s*([*/])\s*", r"\1", text)
    ):
        raise InputError(
            f"OpenQASM 3 divides whole numbers without remainder, so {match[0]} may not be "
            f"what is meant. Write {match[0]}.0."
        )
    circuit = qasm3.loads(_DEFINITION.sub(_with_sorted_parameters, text))
    # Physical qubits come with a stand-in layout, which says nothing and cannot be queried.
    plain = QuantumCircuit(
        circuit.qubits, circuit.clbits, metadata={PHYSICAL: bool(circuit.layout)}
    )
    return plain.compose(circuit, copy=False)


def _with_sorted_parameters(definition: re.Match[str]) -> str:
    """Qiskit's importer binds a gate's arguments to its used parameters in alphabetical order.

    So `gate g(theta, phi)` would get them swapped. They are renamed to sort as they are declared,
    and each is used once more, in a phase of zero.
    """
    name, parameters, qubits, body = definition.groups()
    old = re.findall(_NAME, parameters or "")
    new = {parameter: f"_parameter_{place:04}" for place, parameter in enumerate(old)}
    if not new:
        return definition[0]
    statements = []
    for statement in body.split(";"):
        # A parameter may share its name with the gate that is called, as in p(p).
        start = _callee(statement)[2]
        head, tail = statement[:start], statement[start:]
        statements.append(head + re.sub(rf"(?<![\w.]){_NAME}", lambda m: new.get(m[0], m[0]), tail))
    uses = "".join(f"U(0, 0, 0 * {p}) {qubits.split(',')[0].strip()}; " for p in new.values())
    return f"gate {name}({', '.join(new.values())}){qubits}{{{uses}{';'.join(statements)}}}"


def _callee(statement: str) -> tuple[str, list[str], int]:
    """The gate that a statement calls, its modifiers, and where its name ends."""
    position = len(statement) - len(statement.lstrip())
    modifiers = []
    while match := _MODIFIER.match(statement, position):
        modifiers.append(match[1])
        position = match.end()
    name = re.compile(r"\w*").match(statement, position)
    assert name is not None
    return name[0], modifiers, name.end()


def _check_constructs(text: str) -> None:
    for include in re.findall(r"\binclude\b\s*([^;\n]{0,200})", text):
        if include.strip(" \"'") not in ("qelib1.inc", "stdgates.inc"):
            raise InputError(
                f"It includes {include[:60]}, and other files are never read. Paste the gate "
                "definitions in; only qelib1.inc and stdgates.inc may be included."
            )
    if match := re.search(r"\b(if|for|while|switch|box|def|defcal|cal)\b", text):
        raise InputError(
            f"The circuit has control flow or a subroutine ({match[1]}), which a preparation "
            "circuit cannot have. Write it out as gates."
        )
    for statement in text.split(";"):
        arguments = (
            statement[statement.find("(") : statement.rfind(")")] if "(" in statement else ""
        )
        if len(arguments) > _MAX_ARGUMENT_LENGTH * 20 or any(
            len(argument) > _MAX_ARGUMENT_LENGTH or argument.count("(") > MAX_NESTING
            for argument in arguments.split(",")
        ):
            raise InputError(
                f"An expression is past the limit of {_MAX_ARGUMENT_LENGTH} characters or "
                f"{MAX_NESTING} brackets. Give the angle as a number."
            )


def _check_size(text: str, version: int) -> None:
    registers = _registers(text)
    statements = text.count(";")
    if statements > (limit := MAX_OPERATIONS if version == 2 else MAX_QASM3_STATEMENTS):
        raise InputError(
            f"It has {statements:,} statements, and the limit for OpenQASM {version} is "
            f"{limit:,}. Save the circuit as QPY, or give its density matrix."
        )
    sizes: dict[str, int] = {}
    for name, _, _, body in _DEFINITION.findall(text):
        sizes[name] = _operations(body, sizes, {})
    _operations(_DEFINITION.sub("", text), sizes, registers)


def _registers(text: str) -> dict[str, int]:
    declared = re.findall(rf"\b[qc]reg\s+({_NAME})\s*\[([^\]]*)\]", text)
    declared += [(n, s) for s, n in re.findall(rf"\b(?:qu)?bit\s*\[([^\]]*)\]\s*({_NAME})?", text)]
    physical = [int(number[:9]) + 1 for number in re.findall(r"\$([0-9]+)", text)]
    for name, size in declared:
        if not re.fullmatch(r"\s*[0-9]+\s*", size):
            raise InputError(f"The size of register {name} is not a plain number. Write it as one.")
    sizes = [(name, int(size.strip()[:9])) for name, size in declared]
    if sum(size for _, size in sizes) + max(physical, default=0) > MAX_DECLARED_BITS:
        raise InputError(
            f"It declares more than the limit of {MAX_DECLARED_BITS:,} qubits and bits. "
            "Make the registers smaller."
        )
    if re.search(r"\blet\b[^;]{0,500}\+\+", text):
        raise InputError("Registers joined with ++ are not read. Name the qubits directly.")
    return dict(sizes)


def _operations(body: str, sizes: dict[str, int], registers: dict[str, int]) -> int:
    """How many operations some statements come to, with every gate and register written out."""
    total = 0
    for statement in body.split(";")[:-1]:
        name, modifiers, end = _callee(statement)
        operands = statement[max(end, statement.rfind(")")) :]
        whole = re.findall(rf"({_NAME})\b(?!\s*\[\s*[0-9]+\s*\])", operands)
        if name in ("qreg", "creg", "qubit", "bit"):
            continue
        if name == "let" and whole:
            registers[whole[0]] = max(registers.values(), default=1)
        size = sizes.get(name, 1)
        if modifiers:
            width = operands.count(",") + 1
            if width > MAX_QUBITS or len(modifiers) > MAX_QUBITS:
                raise InputError(f"A gate with modifiers is past the limit of {MAX_QUBITS} qubits.")
            # Controls multiply the gates of a definition, and a power needs the gate's matrix.
            size *= 4**width if "pow" in modifiers else width**3
        total += size * max((registers.get(operand, 1) for operand in whole), default=1)
        if total > MAX_OPERATIONS:
            raise InputError(
                f"Written out, the circuit is past the limit of {MAX_OPERATIONS:,} operations. "
                "Give its density matrix instead."
            )
    return total + 1
