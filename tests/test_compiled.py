"""The cache of compiled kernels mends itself, and never stops a run."""

import errno
import importlib
import pickle
import platform
import struct
import sys
import tempfile
from pathlib import Path

import numba
import pytest
from numba.core import caching

from probecast.compiled import cache

SOURCE = """
from probecast.compiled import kernel
from toy_constants import OFFSET

@kernel
def scaled(x):
    return {factor} * x + OFFSET
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """A function that imports a toy kernel as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def fresh(factor=2.0, offset=0.0):
        (tmp_path / "toy_kernel.py").write_text(SOURCE.format(factor=factor), encoding="utf-8")
        (tmp_path / "toy_constants.py").write_text(f"OFFSET = {offset}", encoding="utf-8")
        for name in ("toy_kernel", "toy_constants"):
            sys.modules.pop(name, None)
        cache._stamp.cache_clear()
        importlib.invalidate_caches()
        return importlib.import_module("toy_kernel").scaled

    return fresh


def is_loaded(kernel):
    return bool(kernel.stats.cache_hits) and not kernel.stats.cache_misses


def with_a_changed_constant(data):
    """The machine code stays valid, and would give a wrong number."""
    assert struct.pack("d", 2.125) in data
    return data.replace(struct.pack("d", 2.125), struct.pack("d", 4.125))


def of_a_module_that_is_gone(data):
    return pickle.dumps(numba.__version__) + b"cprobecast.no_such_module\nname\n."


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        *((suffix, lambda data: b"") for suffix in ("nbi", "nbc")),
        *((suffix, lambda data: data[: len(data) // 2]) for suffix in ("nbi", "nbc")),
        *((suffix, lambda data: bytes(len(data))) for suffix in ("nbi", "nbc")),
        ("nbi", of_a_module_that_is_gone),
        ("nbc", with_a_changed_constant),
    ],
)
def test_a_damaged_file_is_rebuilt(fresh, tmp_path, suffix, damage):
    if damage is with_a_changed_constant and platform.machine() not in ("x86_64", "AMD64"):
        pytest.skip("other processors hold the constant within an instruction")
    assert fresh(2.125)(2.0) == 4.25
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert fresh(2.125)(2.0) == 4.25
    again = fresh(2.125)
    assert again(2.0) == 4.25
    assert is_loaded(again)


def test_a_new_index_does_not_bring_back_old_code(fresh, tmp_path):
    assert fresh(2.0)(1.0) == 2
    (file,) = tmp_path.rglob("*.nbc")
    old = file.read_bytes()
    assert fresh(3.0)(1.0) == 3
    file.write_bytes(old)  # as if the disk had filled up between the index and the data
    assert fresh(3.0)(1.0) == 3


def test_an_imported_number_that_changes_is_compiled_in(fresh):
    assert fresh(offset=1.0)(1.0) == 3
    assert fresh(offset=5.0)(1.0) == 7


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EROFS])
def test_a_cache_that_cannot_be_saved_does_not_stop_the_run(fresh, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, "refused")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", refuse)
    assert fresh()(1.0) == 2


def test_protected_folders_are_passed_over_at_once(fresh, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "refused")

    monkeypatch.setattr(Path, "mkdir", refuse)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail("on Windows this never returns"))
    assert fresh()(1.0) == 2
    assert not list(tmp_path.rglob("*.nbi"))
