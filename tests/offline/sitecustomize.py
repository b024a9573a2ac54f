"""Refuse every connection and name look-up that would leave this machine.

conftest.py runs this file and puts its folder on PYTHONPATH, so that every Python process which
a test starts runs it too.
"""

import ipaddress
import sys

_ADDRESSED = {"socket.connect", "socket.sendto", "socket.sendmsg"}
_LOOK_UPS = {"socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"}


def _is_loopback(host):
    host = host.decode() if isinstance(host, bytes) else host
    try:
        return host in (None, "", "localhost") or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _refuse_outside(event, arguments):
    if event in _LOOK_UPS:
        host = arguments[0]
    elif event == "socket.getnameinfo":
        host = arguments[0][0]
    elif event in _ADDRESSED and isinstance(arguments[1], tuple):  # else a Unix socket's path
        host = arguments[1][0]
    else:
        return
    if not _is_loopback(host):
        raise PermissionError(f"Tests may use the loopback interface only, not {host!r}.")


sys.addaudithook(_refuse_outside)
