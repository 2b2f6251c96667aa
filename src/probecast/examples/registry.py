"""Every demo."""

import os
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from rich.console import Console

from probecast.api.outputs import check_outputs
from probecast.errors import InputError, unknown
from probecast.examples import (
    DEFAULT_DEMO,
    arm,
    bore,
    bracket_model,
    flange,
    flat,
    hole_sampling,
    housing,
    length_test,
    line_scale,
    lobed_bore,
    production,
    ring_gauge,
    slot,
    sphere_prediction,
    steering_knuckle,
    two_cameras,
    wire,
)
from probecast.files import FileName, write_whole


@dataclass(frozen=True)
class Demo:
    summary: str
    write: Callable[[Path], None]  # puts its input files into a folder
    commands: Sequence[str]  # the command lines that are then run in that folder
    conclude: Callable[[Path, Console], dict[str, Any]] | None = None  # prints and returns more
    pictures: Sequence[str] = ()  # the files that `conclude` writes
    needs_kernel: bool = False  # for all its commands but the first

    def runnable(self) -> tuple[Sequence[str], str | None]:
        """The commands that can run here, and what is lacking for the others."""
        if self.needs_kernel:
            from probecast.cad.kernel import require_kernel  # it loads SciPy

            try:
                require_kernel()
            except InputError as error:
                return self.commands[:1], f"The rest of this demo is not run, since {error}"
        return self.commands, None


def _summary(module: ModuleType) -> str:
    """The first line of the demo's docstring."""
    return (module.__doc__ or "").partition("\n")[0]


DEMOS = {
    "arm": Demo(_summary(arm), arm.write, arm.COMMANDS),
    "bore": Demo(_summary(bore), bore.write, bore.COMMANDS),
    "bracket-model": Demo(
        _summary(bracket_model), bracket_model.write, bracket_model.COMMANDS, needs_kernel=True
    ),
    "flange": Demo(_summary(flange), flange.write, flange.COMMANDS),
    "flat": Demo(_summary(flat), flat.write, flat.COMMANDS),
    "hole-sampling": Demo(
        _summary(hole_sampling),
        hole_sampling.write,
        hole_sampling.COMMANDS,
        hole_sampling.conclude,
        [hole_sampling.PICTURE],
    ),
    "housing": Demo(_summary(housing), housing.write, housing.COMMANDS),
    "length-test": Demo(_summary(length_test), length_test.write, length_test.COMMANDS),
    "line-scale": Demo(_summary(line_scale), line_scale.write, line_scale.COMMANDS, line_scale.conclude),
    "lobed-bore": Demo(_summary(lobed_bore), lobed_bore.write, lobed_bore.COMMANDS),
    "production": Demo(_summary(production), production.write, production.COMMANDS),
    "ring-gauge": Demo(_summary(ring_gauge), ring_gauge.write, ring_gauge.COMMANDS),
    "slot": Demo(_summary(slot), slot.write, slot.COMMANDS, slot.conclude),
    "sphere-prediction": Demo(
        _summary(sphere_prediction),
        sphere_prediction.write,
        sphere_prediction.COMMANDS,
        sphere_prediction.conclude,
    ),
    "steering-knuckle": Demo(
        _summary(steering_knuckle),
        steering_knuckle.write,
        steering_knuckle.COMMANDS,
        steering_knuckle.conclude,
    ),
    "two-cameras": Demo(_summary(two_cameras), two_cameras.write, two_cameras.COMMANDS, two_cameras.conclude),
    "wire": Demo(_summary(wire), wire.write, wire.COMMANDS),
}


def demo(name: str = DEFAULT_DEMO, out: FileName | None = None) -> Path:
    """Copy a bundled example's files to a folder, to try the other functions on. All its data are synthetic.

    Parameters
    ----------
    name : str, default "housing"
        One of those that the command ``demo`` lists.
    out : path, optional
        The folder. By default it is probecast-demo/NAME.

    Returns
    -------
    pathlib.Path
        The folder.

    Raises
    ------
    InputError
        If the name is not known, or a file there differs from the example's. No such file is replaced.
    """
    folder = folder_of(name, out)
    copy(DEMOS[name], folder)
    return folder


def folder_of(name: str, out: FileName | None) -> Path:
    if name not in DEMOS:
        raise unknown("demo", name, DEMOS)
    return Path("probecast-demo", name) if out is None else Path(out)


def copy(example: Demo, folder: Path, outputs: Sequence[str] = (), summary: Path | None = None) -> None:
    """Write the example's files, unless they, its later `outputs` or its `summary` would replace one of the user's."""
    with tempfile.TemporaryDirectory() as scratch:
        example.write(Path(scratch))
        written = (path for path in Path(scratch).rglob("*") if path.is_file())
        files = {folder / path.relative_to(scratch): path.read_bytes() for path in written}
    missing = [path for path in files if not os.path.isfile(path)]
    for path, content in files.items():
        if path not in missing and path.read_bytes() != content:
            raise InputError("exists and differs from the demo's; give another folder with `out`", file=path)
    # Only where the example has been before can a file of such a name be its own earlier output.
    for path in (folder / name for name in outputs if len(missing) == len(files)):
        if os.path.lexists(path):
            raise InputError(
                "exists, and the demo would replace it; give another folder with `out`", file=path
            )
    check_outputs(summary, inputs=files)
    for path in missing:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot be made ({error.strerror})", file=path.parent) from None
        write_whole(path, files[path])
