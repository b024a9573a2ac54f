"""Reach IBM with the user's account, and put the client's many errors in plain words."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from types import ModuleType
from typing import Any

from qiskit.exceptions import QiskitError
from qiskit.providers.exceptions import QiskitBackendNotFoundError

from cycletest_estimators.device.backends import kind_of, simulated_backend
from cycletest_estimators.errors import InputError, RunError
from cycletest_estimators.ibm.pacing import http_status, patiently

_OLDEST_CLIENT = (0, 52)
_PAGE = 20  # jobs in one reply, as the client asks for
_SAVE = (
    "QiskitRuntimeService.save_account(token=API_KEY, instance=CRN, set_as_default=True, "
    "overwrite=True) from qiskit_ibm_runtime"
)


def runtime() -> ModuleType:
    try:
        import qiskit_ibm_runtime
    except ImportError as error:
        raise InputError(
            "IBM backends need qiskit-ibm-runtime, which is not installed. Install cycletest's "
            "extra `ibm`: in a clone, pip install '.[ibm]'."
        ) from error
    version = qiskit_ibm_runtime.__version__
    if tuple(map(int, version.split(".")[:2])) < _OLDEST_CLIENT:
        raise InputError(
            f"qiskit-ibm-runtime {version} is too old for an IBMEstimator. Install cycletest's "
            "extra `ibm`, which upgrades it and may upgrade Qiskit: in a clone, pip install "
            "'.[ibm]'. To keep your versions, run the circuits yourself with an ExternalEstimator."
        )
    return qiskit_ibm_runtime


@contextmanager
def explained(doing: str) -> Iterator[None]:
    """Turn what the client raises into `InputError` for the account and `RunError` otherwise."""
    ibm = runtime()
    from ibm_cloud_sdk_core import ApiException

    try:
        yield
    except ibm.accounts.AccountNotFoundError as error:
        raise InputError(
            "No IBM Quantum account is saved. Get an API key at https://quantum.cloud.ibm.com and "
            f"call {_SAVE} once, or set QISKIT_IBM_TOKEN and QISKIT_IBM_INSTANCE."
        ) from error
    except (QiskitError, ApiException, OSError) as error:
        # The client blames the token for any failure to log in, a dead network included.
        account = isinstance(error, ibm.accounts.InvalidAccountError)
        cause = error.__cause__ if account and error.__cause__ else error
        status = getattr(cause, "status_code", None)
        if isinstance(cause, ibm.IBMNotAuthorizedError | ibm.accounts.InvalidAccountError) or (
            status in ((400, 401, 403) if account else (401,))
        ):
            raise InputError(
                "IBM refused the credentials: the API key is wrong, has expired or lacks access. "
                f"Save a valid one with {_SAVE}."
            ) from error
        detail = str(getattr(cause, "message", cause)).rstrip(". ")
        raise RunError(f"Could not {doing}: {_diagnosis(http_status(error), detail)}") from error


def _diagnosis(status: int | None, detail: str) -> str:
    if status == HTTPStatus.CONFLICT:
        return (
            f"the instance has used up its device time ({detail}). Wait until the plan renews, or "
            "raise the instance's limit at https://quantum.cloud.ibm.com."
        )
    if status == HTTPStatus.TOO_MANY_REQUESTS:
        return (
            "IBM keeps answering that this account sends too many requests. Stop other programs "
            "that use it, or wait a few minutes."
        )
    if status in (HTTPStatus.BAD_REQUEST, HTTPStatus.FORBIDDEN):
        return f"IBM refused the request ({detail}). Check what your instance and plan allow."
    return f"{detail}. Check the network and IBM's service status, and try again."


def connect(service: Any = None) -> Any:
    """The service given, or one for the saved account."""
    ibm = runtime()
    if service is None:
        with explained("log in to IBM"):
            try:
                return patiently(ibm.QiskitRuntimeService)
            except ValueError as error:
                raise InputError(
                    f"The saved IBM account cannot be used: {error} Save it again with {_SAVE}."
                ) from error
    if not isinstance(service, ibm.QiskitRuntimeService):
        raise InputError(f"service must be a QiskitRuntimeService, not a {type(service).__name__}.")
    return service


def find_backend(service: Any, name: str, instance: str | None = None) -> Any:
    with explained(f"look up {name}"):
        try:
            return patiently(lambda: _look_up(service, name, instance))
        except QiskitBackendNotFoundError as error:
            names = sorted(backend.name for backend in service.backends(instance=instance))
            if names:
                raise InputError(
                    f"Your IBM account has no backend {name!r}. Choose from: {', '.join(names)}."
                ) from error
            # The client swallows a refusal of the list, and reports an empty one.
            raise InputError(
                "IBM lists no backend for this account: it may have refused the credentials or "
                "the instance. Check both at https://quantum.cloud.ibm.com."
            ) from error


def _look_up(service: Any, name: str, instance: str | None) -> Any:
    """The client reports a backend as missing when IBM has only asked it to slow down.

    So its two requests are made again here, where their errors can be seen.
    """
    with suppress(QiskitBackendNotFoundError):
        return service.backend(name, instance=instance)
    service._backend_instance_groups = []  # or it would remember the empty list
    try:
        connection = service._active_api_client
        if any(entry["name"] == name for entry in connection.list_backends()):
            connection.backend_configuration(name)
    except QiskitError as error:
        if http_status(error) == HTTPStatus.TOO_MANY_REQUESTS:
            raise
    return service.backend(name, instance=instance)


def named_backend(name: str) -> Any:
    """What any name stands for; a real device is looked up with the saved account."""
    if kind_of(name) is None:
        raise InputError(
            f"Unknown backend {name!r}. Use aer, a fake one such as fake_fez, or an IBM device "
            "such as ibm_fez."
        )
    if kind_of(name) != "ibm":
        return simulated_backend(name)
    backend = find_backend(connect(), name)
    with explained(f"read the calibration of {name}"):
        patiently(backend.properties)
    return backend


def digest(instance: str) -> str:
    """Stands for an instance in a run file. Its real name holds the account number."""
    return hashlib.sha256(instance.encode()).hexdigest()[:16]


def find_instance(service: Any, wanted: str) -> str:
    """The instance that a run began on. No other can see its jobs, so it would repeat them all."""
    with explained("list your IBM instances"):
        instances = [instance["crn"] for instance in service.instances()]
    for instance in instances:
        if digest(instance) == wanted:
            return instance
    raise InputError(
        "This run's jobs belong to an IBM instance that the present account cannot see. Resume it "
        "with the account that began it."
    )


def activate(service: Any, instance: str) -> Any:
    """Make the service speak for an instance, and return its connection to it.

    The client has no public way to do this, though its usage and its jobs are those of whichever
    instance it touched last.
    """
    if instance not in service._api_clients:
        service._api_clients[instance] = service._create_new_cloud_api_client(instance)
    service._active_api_client = service._api_clients[instance]
    return service._active_api_client


def tagged_jobs(service: Any, instance: str, tag: str) -> list[Any]:
    """The jobs with a tag, oldest first.

    `service.jobs` asks for ever if IBM's count of the jobs differs from the number that it lists.
    """
    connection = activate(service, instance)
    found: dict[str, Any] = {}
    while True:
        page = connection.jobs_get(limit=_PAGE, skip=len(found), job_tags=[tag], descending=False)
        new = {job["id"]: job for job in page["jobs"] if job["id"] not in found}
        found |= new
        if not new:
            return [service._decode_job(job) for job in found.values()]
