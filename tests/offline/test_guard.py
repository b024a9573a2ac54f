"""The guard is shown audit events only: no socket is opened, whether or not it works."""

import subprocess
import sys

import pytest

OUTSIDE = [
    ("socket.connect", None, ("192.0.2.1", 443)),
    ("socket.sendto", None, ("2001:db8::1", 53, 0, 0)),
    ("socket.getaddrinfo", "example.invalid", 443, 0, 0, 0),
    ("socket.gethostbyname", "example.invalid"),
]


@pytest.mark.parametrize("event", OUTSIDE)
def test_outside_addresses_are_refused(event):
    with pytest.raises(PermissionError, match="loopback"):
        sys.audit(*event)


def test_a_subprocess_is_guarded_and_may_use_loopback():
    inside = ("socket.connect", None, ("127.0.0.1", 80))
    code = f"import sys; sys.audit(*{inside}); print('in'); sys.audit(*{OUTSIDE[0]}); print('out')"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "in\n"
    assert "loopback" in done.stderr
