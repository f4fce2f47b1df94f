import argparse
import platform
import warnings
from importlib import import_module

import psutil

# Reading comes first, because a child process inherits the peak memory of its parent.
SUITES = [
    "reading",
    "answers",
    "formula",
    "planning",
    "overflow",
    "wifi",
    "floors",
    "packets",
    "rules",
    "messages",
    "live",
    "systems",
    "sizes",
    "commands",
    "promise",
    "peers",
    "efficiency",
    "placement",
    "scaling",
    "growth",
    "projection",
    "soak",
]
ON_REQUEST = ["pictures"]  # it writes into docs/

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument(
    "suites", nargs="*", help=f"any of {', '.join(SUITES)}; default: all. Or pictures."
)
chosen = parser.parse_args().suites or SUITES
if unknown := set(chosen) - {*SUITES, *ON_REQUEST}:
    parser.error(f"no suite is called {', '.join(sorted(unknown))}")
warnings.simplefilter("ignore", UserWarning)  # advice on the scenarios, which drowns the tables
print(f"{psutil.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for suite in chosen:
    print(f"\n## {suite}", flush=True)
    import_module(f"benchmarks.{suite}").main()
