"""The commands and their options. Nothing heavy is imported, so help is instant."""

import math
from argparse import ArgumentParser, ArgumentTypeError, RawDescriptionHelpFormatter
from contextlib import suppress
from pathlib import Path
from typing import Any

from prodform.kinds.programs import radio
from prodform.version import __version__

_EXAMPLES = """\
examples:
  prodform run six-link
  prodform live six-link
  prodform scenarios germany50 > mine.toml && prodform check mine.toml
  prodform run mine.toml --set stop.tolerance=0.01 --out runs/mine

exit status: 0 done, 2 bad input, 3 not converged, 130 interrupted, 1 anything else"""


def _count(text: str) -> int:
    try:
        if float(text) >= 1 and float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a whole number from 1")


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise ArgumentTypeError(f"{text!r} is not a positive number of seconds")


def _port(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 2**16):
        raise ArgumentTypeError(f"{text!r} is not a port from 1 to 65535")
    return int(text)


def _counts(text: str) -> list[int]:
    return [_count(item) for item in text.split(",")]


def _actors(text: str) -> str | int:
    try:
        return text if text in ("auto", "per-agent", "none") else _count(text)
    except ArgumentTypeError:
        raise ArgumentTypeError(f"{text!r}: give auto, per-agent, none or a number") from None


def _assignment(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not key.strip() or not equals:
        raise ArgumentTypeError(f"{text!r}: write KEY=VALUE, such as stop.tolerance=0.01")
    return key.strip(), value.strip()


def _command(commands: Any, name: str, does: str, example: str) -> ArgumentParser:
    command: ArgumentParser = commands.add_parser(
        name,
        help=does,
        description=f"{does[0].upper()}{does[1:]}.",
        epilog=f"example:\n  prodform {name} {example}",
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    command.add_argument("--json", action="store_true", help="print one JSON document only")
    if name in ("report", "scenarios", "status"):
        return command
    command.add_argument("scenario", help="a TOML file, or a shipped scenario's name")
    command.add_argument("--seed", type=int, help="override the scenario's seed")
    command.add_argument(
        "--set", type=_assignment, action="append", default=[], metavar="KEY=VALUE",
        help="override a key of the scenario; may be repeated",
    )  # fmt: skip
    if name != "check":
        command.add_argument("--out", type=Path, metavar="FOLDER", help="where results go")
    if name not in ("check", "simulate", "live"):
        command.add_argument("--force", action="store_true", help="go on with infeasible targets")
    if name not in ("check", "solve"):
        command.add_argument(
            "--actors", type=_actors, metavar="auto|per-agent|N|none",
            help="how agents are placed on Ray; none runs in this process",
        )  # fmt: skip
        command.add_argument("--address", help="join this Ray cluster, not a private one")
    if name not in ("solve", "live"):
        command.add_argument(
            "--engine", choices=("events", "replicas"),
            help="follow one network in time, or sample many copies of it, which is far quicker",
        )  # fmt: skip
    if name in ("run", "simulate"):
        command.add_argument("--shards", type=_count, metavar="N", help="parts of the medium")
    return command


def _add_varying(command: ArgumentParser) -> None:
    command.add_argument(
        "--vary", type=_assignment, action="append", default=[], metavar="KEY=V1,V2",
        help="values of a key; may be repeated",
    )  # fmt: skip


def _add_solving(command: ArgumentParser) -> None:
    command.add_argument("--fixed", action="store_true", help="solve at agents.start, not for r")
    command.add_argument(
        "--method", default="auto",
        help="auto, enumeration, elimination, chordal, cliques, bethe, erlang-b, "
        "kaufman-roberts, reduced-load, chain, convolution, jackson or gradient",
    )  # fmt: skip


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="prodform",
        description="Tune wireless, loss and queueing networks and spin systems.",
        epilog=_EXAMPLES,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"prodform {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    run = _command(commands, "run", "tune the rates online", "six-link --out runs/first")
    resuming = run.add_mutually_exclusive_group()
    resuming.add_argument("--resume", action="store_true", help="continue the run in --out")
    resuming.add_argument(
        "--resume-or-start", action="store_true",
        help="continue the run in --out if there is one, else begin it; for requeued jobs",
    )  # fmt: skip

    live = _command(commands, "live", "run the agents on a running network", "six-link")
    live.add_argument(
        "--time", type=_seconds, metavar="SECONDS", help="end after so long on each device's clock"
    )
    live.add_argument("--resume", action="store_true", help="go on from the rates in --out")
    live.add_argument("--metrics", type=_port, metavar="PORT", help="serve Prometheus on 127.0.0.1")
    status = _command(commands, "status", "show how live agents are doing", "runs/mine")
    status.add_argument("folder", type=Path, help="the folder of a live run")

    does = "be the device of a Linux access point, for `live`"
    radio.add_arguments(
        commands.add_parser(
            "radio",
            help=does,
            description=radio.__doc__,
            formatter_class=RawDescriptionHelpFormatter,
        )
    )

    example = "six-link --time 1e6 --rates runs/first/result.json"
    simulate = _command(commands, "simulate", "measure at fixed rates", example)
    simulate.add_argument("--time", type=float, required=True, help="network time to simulate")
    simulate.add_argument("--rates", type=Path, metavar="RESULT", help="take r from a result")

    solve = _command(commands, "solve", "calculate the optimum, or the capacities", "multirate")
    _add_solving(solve)
    solve.add_argument("--resume", action="store_true", help="continue the plan in --out")

    _command(commands, "check", "show what was read, and whether it is feasible", "germany50")

    example = "scaling --sizes 100,1000,10000 --shards 1,2 --set stop.epochs=20"
    scale = _command(commands, "scale", "run a scenario at growing sizes", example)
    scale.add_argument("--sizes", type=_counts, required=True, metavar="N,N,…", help="node counts")
    scale.add_argument("--shards", type=_counts, metavar="N,N,…", help="shard counts to compare")
    _add_varying(scale)
    scale.add_argument(
        "--seeds", type=_count, default=1, metavar="N", help="per size, each with a new graph (1)"
    )
    scale.add_argument(
        "--side-by-side", action="store_true", help="a cell per core; gives network times only"
    )

    example = "routing --task simulate --time 2000 --vary network.demand=1,1.5,2 --seeds 5"
    sweep = _command(commands, "sweep", "run, simulate or solve a grid of settings", example)
    _add_varying(sweep)
    sweep.add_argument("--seeds", type=_count, metavar="N", help="per setting (3; for solve 1)")
    sweep.add_argument(
        "--task", choices=("run", "simulate", "solve"), default="run", help="for each cell (run)"
    )
    sweep.add_argument("--time", type=float, help="network time, for the task simulate")
    _add_solving(sweep)

    report = _command(commands, "report", "write report.html again", "runs/first --figures")
    report.add_argument("folder", type=Path, help="a result folder")
    report.add_argument("--figures", action="store_true", help="also save each as SVG and PNG")

    listing = _command(commands, "scenarios", "list shipped scenarios, or print one", "erlang")
    listing.add_argument("name", nargs="?", help="the scenario to print")
    return parser
