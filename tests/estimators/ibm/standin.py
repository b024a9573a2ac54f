"""A stand-in for IBM's service on the loopback interface, for the real client to talk to.

It serves a fake backend's files, holds jobs until told otherwise, and enforces the limits that
the client does not check. Results are drawn at random or, with `simulate`, by Aer from the twirled
programs that were posted. That has no errors but those of `faults`.
"""

import json
import re
import threading
import time
from collections import Counter
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlparse

import jwt
import numpy as np
from ibm_quantum_schemas.executor import version_2_0 as schema
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.quantum_program.converters import converters_2_0

import cycletest as ct
from tests.estimators.ibm.hardware import Faults, execute
from tests.support import draws

TOKEN = "stand-in-api-key-0123456789"
CRN = "crn:v1:bluemix:public:quantum-computing:us-east:a/standinaccount:standininstance::"
BACKENDS = {"ibm_algiers": "algiers", "ibm_lagos": "lagos", "ibm_miami": "miami"}
_FILES = Path(fake_provider.__file__).parent / "backends"


def no_references(backend, **options):
    """An estimator that sends only a task's own circuits."""
    return ct.IBMEstimator(backend, references=False, **options)


@dataclass
class Job:
    id: str
    request: dict
    state: dict
    result: str | None = None
    counts: dict = field(default_factory=dict)

    @property
    def options(self):
        return self._passed["options"]

    @property
    def names(self):
        return [data["cycletest"] for data in self._passed["circuits_metadata"]]

    @property
    def qubits(self):
        circuits = (item.circuit for item in self.program().items)
        acting = ((c, op) for c in circuits for op in c.data if op.name not in ("barrier", "delay"))
        return {c.find_bit(qubit).index for c, op in acting for qubit in op.qubits}

    def program(self):
        model = schema.ParamsModel.model_validate(self.request["params"])
        return converters_2_0.quantum_program_from_2_0(model)[0]

    @property
    def _passed(self):
        return self.request["params"]["quantum_program"]["passthrough_data"]["post_processor"]

    def end(self, status="Completed", **state):
        self.state = {"status": status, **state}


class Clock:
    """Takes the place of the module `time`, and sleeps in no time."""

    def __init__(self):
        self.now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


class StandIn:
    def __init__(self):
        self.jobs, self.batches = {}, {}
        self.instances = [CRN]
        self.hold = False
        self.simulate = False
        self.faults = Faults()
        self.lost_shots = 0
        """For each variant of each circuit."""
        self.dead_qubit = None
        self.readout_error = None
        self.plan = "open"
        self.usage = {CRN: {"usage_limit_seconds": 600, "usage_consumed_seconds": 0}}
        self.charge = {"qpu_charge_time_seconds": 3, "status": "completed"}
        self.miscount = 0
        """Added to the number of jobs that a list claims to have."""
        self.clock = Clock()
        self.arrivals = []
        """When jobs were accepted, by that clock."""
        self.refusals = 0
        self.refuse = lambda method, path: None
        """Called before a request has any effect. A status code that it returns is the reply."""
        self.intercept = lambda method, path: None
        """Called once a request has had its effect. A status code that it returns is the reply."""
        self._made = 0
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.standin = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self._server.shutdown()
        self._server.server_close()

    def environment(self):
        """An account that leads here. The client keeps a URL as it is if it says experimental."""
        return {
            "QISKIT_IBM_TOKEN": TOKEN,
            "QISKIT_IBM_INSTANCE": CRN,
            "QISKIT_IBM_URL": f"{self.url}/experimental",
            "IAM_URL": self.url,
            "GLOBAL_SEARCH_URL": self.url,
            "GLOBAL_CATALOG_URL": f"{self.url}/catalog",
            "USAGE_DATA_OPT_OUT": "True",
        }

    def release(self):
        self.hold = False
        for job in self.jobs.values():
            if job.state["status"] == "Queued":
                job.end()

    def served(self):
        """All the counts handed out, by circuit."""
        total = {}
        for job in self.jobs.values():
            for name, counts in job.counts.items():
                total.setdefault(name, Counter()).update(counts)
        return total

    def answer(self, method, path, query, body, instance):
        crowded = sum(self.clock.now - then < 60 for then in self.arrivals) >= 5
        status = 429 if crowded and (method, path) == ("POST", "/jobs") else None
        if status := status or self.refuse(method, path):
            self.refusals += 1
            return status, {"errors": [{"message": "Refused"}]}
        if path == "/identity/token":
            if parse_qs(body)["apikey"] != [TOKEN]:
                return 400, {"errorMessage": "Provided API key could not be found."}
            now = int(time.time())
            return 200, {"access_token": jwt.encode({"iat": now, "exp": now + 3600}, "k" * 32)}
        if path == "/v3/resources/search":
            rest = {"service_plan_unique_id": "open", "doc": {"extensions": {"a": 1}}, "tags": []}
            return 200, {"items": [{"crn": crn, "name": "mine", **rest} for crn in self.instances]}
        if path == "/catalog/open":
            plan = {"en": {"display_name": self.plan.title()}}
            pricing = {"type": "free" if self.plan == "open" else "paygo"}
            return 200, {"overview_ui": plan, "metadata": {"pricing": pricing}}
        if path == "/instances/usage":
            return 200, self.usage[instance]
        if path == "/backends":
            return 200, {"devices": [{"name": name} for name in BACKENDS]}
        if match := re.fullmatch(r"/backends/(\w+)/(\w+)", path):
            return 200, self._backend(*match.groups())
        if path.startswith("/sessions"):
            name = path.removeprefix("/sessions").strip("/") or f"batch{len(self.batches)}"
            self.batches.setdefault(name, {}).update(json.loads(body))
            return 200, {"id": name}
        if (method, path) == ("POST", "/jobs"):
            return self._accept(json.loads(body))
        if path == "/jobs":
            jobs = [j for j in self.jobs.values() if set(query["tags"]) <= set(j.request["tags"])]
            page = jobs[int(query.get("offset", [0])[0]) :][: int(query["limit"][0])]
            return 200, {"jobs": list(map(_describe, page)), "count": len(jobs) + self.miscount}
        match = re.fullmatch(r"/jobs/(\w+)(/\w+)?", path)
        if not match or match[1] not in self.jobs:
            return 404, {}
        job = self.jobs[match[1]]
        if match[2] == "/cancel":
            job.end("Cancelled")
        if match[2] == "/metrics":
            return 200, {
                "timestamps": {"running": "2026-01-02T03:04:05.678Z"},
                "usage": self.charge,
            }
        if match[2] == "/results":
            return 200, self._result(job) if job.state["status"] == "Completed" else ""
        return 200, _describe(job)

    def _backend(self, name, part):
        if part == "status":
            return {"state": True, "status": "active"}
        stem = {"configuration": "conf", "properties": "props"}[part]
        data = json.loads((_FILES / BACKENDS[name] / f"{stem}_{BACKENDS[name]}.json").read_text())
        if part == "properties" and self.dead_qubit is not None:
            flag = {"date": data["last_update_date"], "name": "operational", "unit": "", "value": 0}
            data["qubits"][self.dead_qubit].append(flag)
        if part == "properties" and self.readout_error is not None:
            for entry in (e for qubit in data["qubits"] for e in qubit):
                if entry["name"] == "readout_error":
                    entry["value"] = self.readout_error
        return data | {"backend_name": name}

    def _accept(self, request):
        program = request["params"]["quantum_program"]
        executions = program["shots"] * sum(np.prod(i["shape"] or 1) for i in program["items"])
        if executions > 10**7:
            return 400, {"error": {"message": "Too many executions", "code": 1520}}
        self._made += 1
        self.arrivals.append(self.clock.now)
        state = {"status": "Queued" if self.hold else "Completed"}
        job = self.jobs[f"job{self._made}"] = Job(f"job{self._made}", request, state)
        return 200, {"id": job.id, "backend": request["backend"]}

    def _result(self, job):
        if job.result is not None:
            return job.result
        seed = int(draws(int(job.id.removeprefix("job"))).integers(2**31))
        model = schema.ParamsModel.model_validate(job.request["params"])
        program, _ = converters_2_0.quantum_program_from_2_0(model)
        if self.simulate:
            calibration = self._backend(job.request["backend"], "properties")
            items = execute(program, self.faults, calibration, np.random.default_rng(seed))
        else:
            rng, shots = np.random.default_rng(seed), program.shots - self.lost_shots
            items = [
                {r.name: rng.random((*i.shape, shots, r.size)) < 0.3 for r in i.circuit.cregs}
                for i in program.items
            ]
        for name, item in zip(job.names, items, strict=True):
            bits = item["test"] ^ item.get("measurement_flips.test", False)
            rows, counts = np.unique(bits.reshape(-1, bits.shape[-1]), axis=0, return_counts=True)
            for row, count in zip(rows, counts, strict=True):
                key = "".join(str(int(bit)) for bit in row[::-1])
                job.counts.setdefault(name, Counter())[key] += int(count)
        tensor = converters_2_0.CompressedTensorModel.from_numpy
        job.result = schema.QuantumProgramResultModel(
            data=[{"results": {k: tensor(v) for k, v in i.items()}, "metadata": {}} for i in items],
            metadata={"chunk_timing": []},
            passthrough_data=model.quantum_program.passthrough_data,
            semantic_role=model.quantum_program.semantic_role,
        ).model_dump_json()
        return job.result


def _describe(job):
    known = {key: job.request.get(key) for key in ("backend", "tags", "session_id")}
    return {"id": job.id, "state": job.state, "program": {"id": "executor"}, **known}


class _Handler(BaseHTTPRequestHandler):
    def _serve(self):
        standin, url = self.server.standin, urlparse(self.path)
        path = url.path.removeprefix("/experimental")
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        instance = self.headers.get("Service-CRN")
        status, reply = standin.answer(self.command, path, parse_qs(url.query), body, instance)
        if forced := standin.intercept(self.command, path):
            status, reply = forced, {}
        data = (reply if isinstance(reply, str) else json.dumps(reply)).encode()
        try:
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(data)))
            self.end_headers()
            self.wfile.write(data)
        except ConnectionError:
            pass  # the test has killed the client

    do_GET = do_POST = do_PATCH = _serve

    def log_message(self, *arguments):
        pass
