"""Whatever becomes of the kernel's process, the user gets one InputError. A script stands in for the kernel."""

import importlib.util
import pickle

import pytest

from probecast.cad import kernel
from probecast.errors import InputError

NO_FACES = pickle.dumps({"faces": [], "edges": [], "deflection": 0.1})


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (
            "import os, signal; os.kill(os.getpid(), signal.SIGTERM)",
            r"failed on its faces \(exit status -?\d+\)",
        ),
        ("raise RuntimeError('bad wire')", r"failed on its faces \(RuntimeError: bad wire\)"),
        (
            "import sys; print('no libGL', file=sys.stderr); sys.exit(3)",
            r"does not load \(no libGL\); install",
        ),
        ("import time; time.sleep(60)", "has not read its faces in 0.5 s"),
        ("pass", "failed on its faces"),
        ("import sys; open(sys.argv[1] + '/faces.pickle', 'wb').write(b'\\x80\\x04')", "failed on its faces"),
        (f"import sys; open(sys.argv[1] + '/faces.pickle', 'wb').write({NO_FACES!r})", "finds no face"),
        (None, "failed on its faces"),
    ],
    ids=[
        "killed",
        "raises",
        "does not load",
        "hangs",
        "writes nothing",
        "writes half",
        "no face",
        "no script",
    ],
)
def test_a_kernel_that_fails(tmp_path, monkeypatch, script, words):
    if script is not None:
        (tmp_path / "script.py").write_text(script)
    monkeypatch.setattr(kernel, "_SCRIPT", tmp_path / "script.py")
    monkeypatch.setattr(kernel, "require_kernel", lambda: None)
    monkeypatch.setattr(kernel, "LONGEST_WAIT", 0.5 if "sleep" in str(script) else 60)
    with pytest.raises(InputError, match=words):
        kernel.solid_of_step(b"a model")


def test_a_kernel_that_is_not_installed(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="need the CAD kernel; install the extra `cad`"):
        kernel.solid_of_step(b"a model")
