"""A small HTTP service with ten workers, and a gate in front of them for each class of request.

GET /work/CLASS      is served, or gets 429 from the gate, or 503 if all workers are busy
GET /gate/CLASS      tells the gate's chance, and for how long the class has held workers
PUT /gate/CLASS      sets the chance with which the gate lets a request in
"""

import json
import random
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

CLASSES = "checkout", "search", "crawler"
WORKERS = 10
MEAN_SECONDS = 0.1  # of the work on one request


class Gate:
    """The chance of getting in, and the time integral of the number of requests that did."""

    def __init__(self) -> None:
        self.admit = 1.0
        self._active, self._busy, self._time = 0, 0.0, time.monotonic()
        self._lock = threading.Lock()

    def count(self, more: int = 0) -> dict[str, float]:
        """Note a change in the number of active requests, and return the totals."""
        with self._lock:
            now = time.monotonic()
            self._busy += self._active * (now - self._time)
            self._active, self._time = self._active + more, now
            return {"time": now, "busy": self._busy, "admit": self.admit}


GATES = {name: Gate() for name in CLASSES}
POOL = threading.Semaphore(WORKERS)


def work(gate: Gate) -> int:
    """Serve one request if it gets in, and return its status."""
    if random.random() >= gate.admit:
        return 429
    if not POOL.acquire(blocking=False):
        return 503
    gate.count(+1)
    time.sleep(random.expovariate(1 / MEAN_SECONDS))
    gate.count(-1)
    POOL.release()
    return 200


class Handler(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        route, _, name = self.path.strip("/").partition("/")
        if name not in GATES:
            self.answer(404)
        elif route == "gate":
            self.answer(200, GATES[name].count())
        else:
            self.answer(work(GATES[name]))

    def do_PUT(self) -> None:
        gate = GATES.get(self.path.removeprefix("/gate/"))
        if gate:
            gate.admit = float(self.rfile.read(int(self.headers["Content-Length"])))
        self.answer(200 if gate else 404)

    def answer(self, status: int, body: object = None) -> None:
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *args: object) -> None:
        """Keep quiet."""


class Service(ThreadingHTTPServer):
    request_queue_size = 256


if __name__ == "__main__":
    service = Service(("127.0.0.1", int(sys.argv[1])), Handler)
    print(f"serving on port {service.server_port}", flush=True)
    service.serve_forever()
