"""The device of one class of requests: device.py PORT CLASS. It works that class's gate."""

import json
import select
import signal
import sys
import time
from contextlib import closing
from http.client import HTTPConnection

SILENCE = 30  # seconds, after which the agent counts as gone
port, name = int(sys.argv[1]), sys.argv[2]


def gate(method: str, body: str | None = None) -> dict[str, float]:
    with closing(HTTPConnection("127.0.0.1", port, timeout=5)) as connection:
        connection.request(method, f"/gate/{name}", body)
        response = connection.getresponse()
        if response.status != 200:
            raise OSError(f"the service has no gate for {name}")
        return json.load(response)


def say(message: dict[str, object]) -> None:
    print(json.dumps(message), flush=True)


def serve() -> None:
    found = gate("GET")
    say({"protocol": 1, **found})
    try:
        while select.select([sys.stdin], [], [], SILENCE)[0] and (line := sys.stdin.readline()):
            order = json.loads(line)
            gate("PUT", str(order["set"]["admit"]))
            time.sleep(order["seconds"])
            say({**gate("GET")})
    finally:
        gate("PUT", str(found["admit"]))


signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that `finally` runs
try:
    serve()
except OSError as error:
    say({"error": f"port {port}: {error}"})
