"""The faces of a STEP file, from Open CASCADE. It runs in a process of its own, so that its crash is only an error."""

import importlib.util
import pickle
import subprocess
import sys
import tempfile
from functools import lru_cache
from pathlib import Path
from typing import Any

from probecast.cad.solid import Edge, Face, Solid
from probecast.cad.spline import Spline
from probecast.cad.surfaces import Cone, Cylinder, Plane, Sphere, Surface, Torus
from probecast.errors import InputError

LONGEST_WAIT = 600  # seconds
_SCRIPT = Path(__file__).with_name("kernel_process.py")
_SURFACES: dict[str, type[Surface]] = {
    each.kind: each for each in (Plane, Cylinder, Cone, Sphere, Torus, Spline)
}
# With this very Python, which under run.py is not the one that a plain `pip` belongs to.
_PIP = subprocess.list2cmdline([sys.executable, "-m", "pip"])
_INSTALL = f'install the extra `cad`: in the folder of probecast, run {_PIP} install -e ".[cad]"'
_NOT_LOADED = 3  # the exit status by which the process says that the library did not load


def require_kernel() -> None:
    try:
        is_installed = importlib.util.find_spec("OCP") is not None
    except (ImportError, ValueError):
        is_installed = False
    if not is_installed:
        raise InputError(f"the faces of a STEP model need the CAD kernel; {_INSTALL}")


# A batch reads one model for each of its parts, and `init` checks the task that it has written.
@lru_cache(maxsize=2)
def solid_of_step(text: bytes) -> Solid:
    """All faces of a STEP file in which each face and edge is named. One that cannot be meshed is left out."""
    require_kernel()
    found = _run_kernel(text)
    faces = {
        name: Face.oriented(name, _SURFACES[kind](**fields), corners)
        for name, kind, fields, corners in found["faces"]
    }
    if not faces:
        raise InputError("the CAD kernel finds no face in it")
    return Solid(faces, tuple(Edge(*each) for each in found["edges"]), found["deflection"])


def _run_kernel(text: bytes) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.stp").write_bytes(text)
        try:
            # -P keeps the script's own folder, whose files would hide the library's, off the path.
            process = subprocess.run(
                [sys.executable, "-P", str(_SCRIPT), folder],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                timeout=LONGEST_WAIT,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"the CAD kernel has not read its faces in {LONGEST_WAIT} s") from None
        said = process.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        if process.returncode == _NOT_LOADED:
            raise InputError(
                f"the CAD kernel does not load ({said}); {_INSTALL}. On Linux it needs libGL and libX11"
            )
        if process.returncode:
            raise InputError(
                f"the CAD kernel failed on its faces ({said or f'exit status {process.returncode}'}); "
                "repair the model, or export it again"
            )
        try:
            found: dict[str, Any] = pickle.loads(Path(folder, "faces.pickle").read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            raise InputError(
                "the CAD kernel failed on its faces: it left no result that can be read"
            ) from None
    return found
