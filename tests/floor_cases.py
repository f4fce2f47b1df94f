"""Random floors of eight access points on one channel, for ns-3."""

from pathlib import Path

import numpy as np

import prodform

NAMES = [f"ap{number}" for number in range(1, 9)]
GOAL = 9  # Mb/s
NEARLY_IDLE = {"at": 0, "load": dict.fromkeys(NAMES[::2], 0.5)}


def floor(folder, seed, radius=42, spread_out=True):
    """95 × 45 m. Access points hear each other to 29 m, and the radius takes in hidden ones too.

    If they are `spread_out`, each lies at random in a square of its own, and otherwise anywhere.
    """
    draws = np.random.default_rng(seed).random((len(NAMES), 2))
    corners = 25 * np.array([divmod(place, 2) for place in range(len(NAMES))])
    places = corners + 20 * draws if spread_out else draws * (95, 45)
    rows = [f"{name},{x:.2f},{y:.2f}" for name, (x, y) in zip(NAMES, places, strict=True)]
    path = Path(folder, f"floor{seed}.csv")
    path.write_text("\n".join(["name,x,y", *rows]))
    return {
        "seed": seed,
        "network": {"kind": "csma", "mac": "802.11", "positions": str(path), "radius": radius},
        "objective": {"kind": "wifi-plan", "goodput": GOAL},
        "live": {"system": "ns3", "uplink": 1},
    }


def traced(source, out, seconds, **keywords):
    """Run it live, and return the result and each access point's Mb/s, with a row per period."""
    with prodform.Live.of(source, actors="none", out=out, **keywords) as live:
        live.wait(seconds)
    result = prodform.load(out)
    history = result.history.set_index("time")
    return result, history[[f"measured:{name}" for name in NAMES]].loc[: seconds + 0.01]
