"""Each class sends 60 requests a second at random, which is more than the service can take."""

import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

CLASSES = "checkout", "search", "crawler"
PER_SECOND = 60


def request(port: int, name: str) -> None:
    with closing(HTTPConnection("127.0.0.1", port, timeout=10)) as connection:
        connection.request("GET", f"/work/{name}")
        connection.getresponse().read()


if __name__ == "__main__":
    with ThreadPoolExecutor(64) as threads:
        due = time.monotonic()
        while True:
            due += random.expovariate(PER_SECOND * len(CLASSES))
            time.sleep(max(due - time.monotonic(), 0))
            threads.submit(request, int(sys.argv[1]), random.choice(CLASSES))
