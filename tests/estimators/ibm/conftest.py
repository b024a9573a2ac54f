import pytest
from qiskit_ibm_runtime.accounts import management

from cycletest_estimators.device import routing
from cycletest_estimators.ibm import jobs, pacing, programs
from tests.estimators.ibm.standin import StandIn


@pytest.fixture
def ibm(monkeypatch, tmp_path):
    """A stand-in that the saved account leads to, here and in subprocesses, and an empty folder."""
    standin, home, work = StandIn(), tmp_path / "home", tmp_path / "work"
    home.mkdir()
    work.mkdir()
    (home / "credentials").touch()
    own = {"HOME": home, "USERPROFILE": home, "IBM_CREDENTIALS_FILE": home / "credentials"}
    for name, value in (standin.environment() | own).items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.setattr(management, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", str(home / "ibm.json"))
    monkeypatch.setattr(jobs, "_LONGEST_PAUSE", 0.05)
    monkeypatch.setattr(pacing, "time", standin.clock)
    monkeypatch.setattr(routing, "TRIES", 1)  # any routing will do
    monkeypatch.chdir(work)
    yield standin
    standin.stop()


@pytest.fixture
def untwirled(monkeypatch):
    """For tests of jobs and not of circuits: twirling takes most of the client's time."""
    monkeypatch.setattr(programs, "can_twirl", lambda circuit: False)
