"""Run the tests on the oldest releases that pyproject.toml allows. Arguments name test files.

The extra `ibm` needs a newer Qiskit than the rest, so there are two environments. In the first, an
old IBM client supplies only fake backends. The second runs the tests that need today's client.
"""

import os
import re
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TOOLS = ["hypothesis", "pandas", "pytest", "pytest-xdist", "qiskit-experiments", "qutip"]
OLD_CLIENT = "qiskit-ibm-runtime==0.45.1"  # one that accepts Qiskit 2.0
NEEDS_NEW_CLIENT = re.compile(
    r"IBMEstimator|tests\.estimators\.ibm|ibm_quantum_schemas|from qiskit_ibm_runtime import"
    r"|fake_(aachen|berlin|boston|kingston|miami|pittsburgh)|README"
)


def oldest(*extras):
    """A pin for each requirement. An extra's floor replaces that of the package itself."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    groups = [project["dependencies"], *(project["optional-dependencies"][e] for e in extras)]
    floors = dict(line.split(",")[0].split(">=") for group in groups for line in group)
    return [f"{name}=={version}" for name, version in floors.items()]


def passes(name, requirements, files):
    if not files:
        return True
    folder = ROOT / "build" / "floors" / name
    python = str(folder / "bin" / "python")
    if not folder.exists():
        venv.create(folder, with_pip=True)
    print(f"Testing with {' '.join(requirements)}", flush=True)
    install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*install, *requirements, *TOOLS, "-e", ROOT], check=True)
    workers = os.environ.get("WORKERS", "auto")
    tests = subprocess.run(
        [python, "-m", "pytest", "-q", "--disable-warnings", "-n", workers, *files], cwd=ROOT
    )
    return tests.returncode == 0


def main(names):
    files = [Path(name).resolve() for name in names] or sorted(ROOT.glob("tests/**/test_*.py"))
    ibm = [
        f for f in files if f.parent.name == "ibm" or NEEDS_NEW_CLIENT.search(f.read_text("utf-8"))
    ]
    rest = [file for file in files if file not in ibm]
    results = [
        passes("core", [*oldest("plot", "dask"), OLD_CLIENT], rest),
        passes("ibm", oldest("plot", "dask", "ibm"), ibm),
    ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
