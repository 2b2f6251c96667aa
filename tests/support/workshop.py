"""A folder with a task, its instrument, and a batch of synthetic parts."""

from pathlib import Path

import numpy as np
from support.tasks import ring

TASK = """instrument = "cmm.toml"
features.bore = { shape = "circle", points = "bore.csv", side = "inner" }
characteristics.size = { type = "diameter", feature = "bore", limits = [19.9, 20.1] }
"""
PARTS = ["p1.csv", "p2.csv", "p3.csv", "p4.csv"]


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text, encoding="utf-8")


def measure(path, radius=10.0):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, ring(12, radius, lambda angle: 0.002 * np.cos(3 * angle)), delimiter=",", fmt="%.6f")


def enter_workshop(folder, monkeypatch):
    """Fill a folder in `folder` and work in it. The user's cache folder is `folder / "cache"`."""
    (folder / "shop").mkdir()
    monkeypatch.chdir(folder / "shop")
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
    write("task.toml", TASK)
    write("cmm.toml", 'mpe = "1.8 + L/300"')
    measure("bore.csv")
    for number, name in enumerate(PARTS):
        measure(f"parts/{name}", 10 + number / 1000)


def contents(folder=Path()):
    """The bytes of every file in a folder, by its path."""
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
