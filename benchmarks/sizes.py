"""Seconds until `converged` at 2% against size, for both engines, by `prodform scale` on Ray."""

from matplotlib.figure import Figure

from benchmarks.common import row, timed_command
from prodform.report import style
from prodform.results.folder import new_folder

_SIZES = {"replicas": "10,100,1000,10000,100000,1000000", "events": "10,100,1000,10000"}
_SECONDS = {"replicas": 600, "events": 120}
_COLUMNS = "agents", "status", "epochs", "startup_seconds", "seconds", "peak_memory_bytes"


def main() -> None:
    out = new_folder("bench-sizes")
    with style.styled():
        figure = Figure((5.6, 3.4), layout="constrained")
        axes = figure.add_subplot(xlabel="links", ylabel="seconds to 2%")
        for (engine, sizes), colour in zip(_SIZES.items(), (style.INK, style.ACCENT), strict=True):
            options = (
                f"--engine {engine} --sizes {sizes} --set stop.seconds={_SECONDS[engine]} --json"
            )
            rows = timed_command("scale", "city", *options.split(), "--out", out / engine)[1][
                "rows"
            ]
            row(engine, *_COLUMNS[1:])
            for entry in rows:
                row(*(f"{v:.3g}" if isinstance(v := entry[k], float) else v for k in _COLUMNS))
            done = [(e["agents"], e["seconds"]) for e in rows if e["status"] == "converged"]
            axes.loglog(*zip(*done, strict=True), "o-", color=colour, label=engine)
        axes.legend()
        style.plain_ticks(axes.xaxis, axes.yaxis)
    style.save(figure, out / "time-to-answer", ("png",))
    print(f"the figure is in {out}")
