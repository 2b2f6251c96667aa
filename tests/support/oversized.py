"""Inputs past each limit, tried under a cap on memory. As a program, it prints what became of each."""

import contextlib
import io
import json
import os
import resource
import shlex
import shutil
import struct
import sys
import time
import zipfile
import zlib
from pathlib import Path

from support.form_plots import pltx
from support.samples import SAMPLES

import probecast
from probecast.cli.main import run

HEADROOM = 600_000_000  # bytes of address space beyond what the loaded program holds
CIRCLE = "--shape circle --mpe 2"
POINT = 'shape = "point", points = [[0, 0, 0]]'
WYKO = "Wyko ASCII Data File Format 0\t1\t1\n"
MATRIX = "# Channel: Top\n# Width: 1 mm\n# Height: 1 mm\n# Value units: m\n"
FAR = 'type = "distance", features = ["a", "b"]'


def sparse(size, head=b""):
    def write(path):
        path.write_bytes(head)
        os.truncate(path, size)

    return write


def task(features="", characteristics="", instrument="{ mpe = 2 }"):
    return (
        f"instrument = {instrument}\n[features]\na = {{ {POINT} }}\nb = {{ shape = 'point', points = [[9, 0, 0]] }}\n"
        f"{features}\n[characteristics]\nd = {{ {FAR} }}\n{characteristics}\n"
    )


def many(count, pattern, between="\n"):
    return between.join(pattern.replace("@", str(number)) for number in range(count))


def rezipped(name, member, change):
    """A sample archive with one member changed."""
    out = io.BytesIO()
    with (
        zipfile.ZipFile(SAMPLES / "data" / name) as old,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for each in old.namelist():
            new.writestr(each, change(old.read(each)) if each == member else old.read(each))
    return out.getvalue()


def claiming(name, size):
    """A sample archive whose last member claims `size` bytes."""
    data = bytearray((SAMPLES / "data" / name).read_bytes())
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, size)
    return bytes(data)


def png(side):
    data = bytearray((SAMPLES / "data" / "disc.png").read_bytes())
    struct.pack_into(">II", data, 16, side, side)
    struct.pack_into(">I", data, 29, zlib.crc32(data[12:29]))
    return bytes(data)


def sheet(rows):
    return rezipped(
        "ring.xlsx",
        "xl/worksheets/sheet1.xml",
        lambda xml: xml.replace(b"</sheetData>", rows + b"</sheetData>"),
    )


def ply(count):
    axes = "".join(f"property float {axis}\n" for axis in "xyz")
    return f"ply\nformat ascii 1.0\nelement vertex {count}\n{axes}end_header\n"


def zygo(side):
    return f"Zygo XYZ Data File - Format 1\n1 2\n0 0 {side} {side}\n0 0 0 0 0 0 1e-6 0\n#\n0 0 1\n#\n"


def _members(count):
    names = many(1000, '"p@"', ",")
    return (
        many(1000, f"p@ = {{ {POINT} }}")
        + "\n"
        + many(count, f'c@ = {{ construction = "axis", features = [{names}] }}')
    )


# By the file's name: its content (or a function that gives or writes it), and words of the refusal.
TASKS = {
    "bytes": (sparse(20_000_001), "limit of 20 MB"),
    "nested": ("a = " + "[" * 100_000, "limit of 32"),
    "dotted": ("a" + ".a" * 33 + " = 1", "limit of 32"),
    "keys": (lambda: many(200_001, "k@ = 1.5"), "200,000 keys"),
    "headings": (lambda: many(200_002, "[k@]"), "200,000 keys"),
    "subtables": (lambda: many(7000, "[k@" + ".1" * 30 + "]"), "200,000 keys"),
    "values": (lambda: "a = [" + "[]," * 6_000_000 + "]", "2,000,000 values"),
    "quotes": (lambda: 'a = "' + '\\"' * 200_000, "not valid TOML"),
    "spaces": (lambda: " " * 1_000_000 + "?", "not valid TOML"),
    "equals": (lambda: "a" + "=" * 150_000, "not valid TOML"),
    "quantity": (lambda: task(instrument=f"{{ probe.noise = '1 u{' ' * 500_000}m' }}"), "200 characters"),
    "mpe": (lambda: task(instrument=f"{{ mpe = '{'1+' * 500_000}' }}"), "cannot read"),
    "long-key": (lambda: "k" * 10_000_000 + " = 1", "unknown key"),
    "long-name": (task("f" * 1001 + f" = {{ {POINT} }}"), "1000 characters"),
    "list": (lambda: task(instrument="{ off = [" + "0," * 100_001 + "] }"), "100,000 entries"),
    "features": (task(many(2000, f"p@ = {{ {POINT} }}")), "2,000 entries"),
    "results": (task("", many(1001, 'c@ = { type = "diameter", feature = "a", envelope = true }')), "2,000 results"),
    "terms": (task("", f"e = {{ {FAR}, terms = {{ {many(501, 't@ = 1', ',')} }} }}"), "500 different terms"),
    "members": (task(_members(11)), "10,000 members"),
    "sampling": (task("c = { shape = 'plane', length = 9, width = 9, sampling = [99999, 99999] }"), "10,000,000"),
    "shared-file": (task(many(1900, "p@ = { shape = 'plane', points = 'many.csv' }")), "5,000,000 points"),
    "styli": (task(many(65, f"p@ = {{ {POINT}, stylus = 's@' }}")), "the limit is 64"),
    "stylus-name": (task(f"p = {{ {POINT}, stylus = '{'s' * 101}' }}"), "100 characters"),
    "order": (task("c = { shape = 'circle', points = 'many.csv', form.harmonics.99999 = 1 }"), "up to 200"),
    "forms": (task(many(201, "p@ = { shape = 'circle', diameter = 9, sampling = 5, form.harmonics.2 = 1 }")),
              "200 features"),
    "preset": (task(instrument="{ kind = 'microscope', variogram = 'bytes.toml' }"), "limit of 0.05 MB"),
    "tiles": (
        "instrument = { kind = 'microscope', offset.tile = 1e-4, tile = [1e-9, 1e-9] }\n"
        "features.f = { shape = 'plane', points = 'data/flat-1.x3p' }\n"
        "characteristics.c = { type = 'flatness', feature = 'f' }",
        "tiles",
    ),
}  # fmt: skip
# The command takes the file in place of the @.
OTHERS = {
    "instrument.toml": (sparse(20_000_001), "evaluate tasks/form.toml --instrument @", "limit of 20 MB"),
    "bytes.json": (sparse(200_000_001), None, "limit of 200 MB"),
    "nested.json": ("[" * 500_000, None, "limit of 32"),
    "details.json": ('{"details": {"a": ' + "[" * 40 + "]" * 40 + "}}", None, "limit of 32"),
    "values.json": (lambda: "[" + "{}," * 10_000_000 + "0]", None, "6,000,000 values"),
    "bytes.csv": (sparse(1_000_000_001, b"1,2\n" * 2000), f"evaluate @ {CIRCLE}", "limit of 1000 MB"),
    "lines.csv": (lambda: "\n" * 30_000_001, f"evaluate @ {CIRCLE}", "30,000,000 lines"),
    "line.csv": (lambda: "1," * 5_000_000, f"evaluate @ {CIRCLE}", "20000 characters"),
    "columns.csv": ((many(4000, "@", ",") + "\n") * 10, f"evaluate @ {CIRCLE}", "1000 columns"),
    "cells.csv": (lambda: many(1000, "c@", ",") + "\n1,2" * 100_001, f"evaluate @ {CIRCLE}", "100,000,000 cells"),
    "claim.xlsx": (lambda: claiming("ring.xlsx", 600_000_000), f"evaluate @ {CIRCLE}", "limit of 500 MB"),
    "packed.xlsx": (lambda: sheet(b"<a/>" * 10_000_000), f"evaluate @ {CIRCLE}", "100 times"),
    "rows.xlsx": (lambda: sheet(b'<row r="2000000000"><c/></row>'), f"evaluate @ {CIRCLE}", "1,048,576 rows"),
    "bytes.x3p": (sparse(4_000_000_001, b"PK\x03\x04"), "inspect @", "limit of 4000 MB"),
    "claim.x3p": (
        lambda: rezipped("step.x3p", "main.xml", lambda xml: xml.replace(b"SizeX>48<", b"SizeX>48000000<")),
        "inspect @", "150,000,000",
    ),
    "claim.ply": (ply(10**12), "inspect @", "150,000,000"),
    "lines.ply": (lambda: ply(3) + "\n" * 30_000_001, "inspect @", "30,000,000 lines"),
    "bytes.asc": (sparse(1_000_000_001, WYKO.encode().ljust(5000)), "inspect @", "limit of 1000 MB"),
    "lines.asc": (lambda: WYKO + "\n" * 30_000_001, "inspect @", "30,000,000 lines"),
    "header.asc": (WYKO + many(1001, "Block@\t7\t4\t1"), "inspect @", "1000 lines"),
    "claim.asc": (WYKO + "X Size\t99999\nY Size\t99999\n", "inspect @", "150,000,000"),
    "claim.xyz": (zygo(99_999), "inspect @", "150,000,000"),
    "sparse.xyz": (zygo(12_000), "inspect @", "cut short"),
    "line.txt": (lambda: MATRIX + "1 2\n" * 600_000 + "1 " * 1_000_001, "inspect @", "2,000,000 characters"),
    "cells.txt": (lambda: MATRIX + "1," * 200_000 + "1\n" + ",\n" * 501, "inspect @", "100,000,000 cells"),
    "bytes.pltx": (sparse(400_000_001, b"PK\x03\x04"), "inspect @", "limit of 400 MB"),
    "claim.pltx": (lambda: pltx("Flatness", [[0, 0, 1]], count=5_000_001), "inspect @", "5,000,000"),
    "bytes.sdf": (sparse(4_000_000_001, b"bISO-1.0"), "inspect @", "limit of 4000 MB"),
    "bytes.png": (sparse(400_000_001), "calibrate camera @ --pitch 1", "limit of 400 MB"),
    "claim.png": (lambda: png(10_000), "calibrate camera @ --pitch 1", "50 megapixels"),
    "bytes.qif": (sparse(256_000_001), "evaluate @ --mpe 2", "limit of 256 MB"),
    "nested.qif": ("<a>" * 100_000, "evaluate @ --mpe 2", "100 levels"),
    "elements.qif": (lambda: "<a>" + "<b/>" * 5_000_000, "evaluate @ --mpe 2", "5000000 elements"),
    "entities.qif": ('<!DOCTYPE a [<!ENTITY b "bb">]><a>&b;</a>', "evaluate @ --mpe 2", "entities"),
    "lengths.csv": (sparse(50_000_001), "calibrate length-test @ --mpe 2", "limit of 50 MB"),
    "factors.csv": (lambda: "sigma\n" + "1\n" * 20_001, "calibrate contributors @", "20,000"),
    "readings.csv": (lambda: "1\n" * 500_001, "substitute @ --reference 1 --reference-expanded 1", "500,000 lines"),
    "runs": (None, "evaluate tasks/form.toml --runs 10000000000", "to 1000000000"),
    "workers": (None, "evaluate tasks/form.toml --workers 100000", "to 1024"),
    "artefacts": (None, "predict tasks/nominal.toml --artefacts 1000000000", "to 100000"),
    "max-points": (None, "plan tasks/nominal.toml --max-points 1000000000", "to 50000"),
    "trials": (None, "validate simulation tasks/nominal.toml --trials 1000000000", "to 100000"),
}  # fmt: skip
CASES = {f"{name}.toml": (content, "evaluate @", words) for name, (content, words) in TASKS.items()} | OTHERS


def _write(path, content):
    if callable(content):
        content = content(path) if content.__code__.co_argcount else content()
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())


def _attempt(name, line):
    """What was said, and the seconds of processor time that it took."""
    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as said:
        try:
            run(shlex.split(line.replace("@", name))) if line else probecast.load_result(name)
        except probecast.InputError as error:
            said.write(f"error: {error}")
    return said.getvalue(), time.process_time() - start


def _main(folder):
    os.chdir(shutil.copytree(SAMPLES, Path(folder, "copy")))
    Path("many.csv").write_text(many(100_000, "@,1@,0"))
    for name in ("form", "scans"):  # loads the libraries, whose address space is not the input's doing
        _attempt(name, "evaluate tasks/@.toml --runs 10 --workers 1")
    held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (held + HEADROOM,) * 2)
    found = {}
    for name, (content, line, _) in CASES.items():
        _write(Path(name), content)
        found[name] = _attempt(name, line)
    os.chdir(folder)
    shutil.rmtree("copy")
    print(json.dumps(found))


if __name__ == "__main__":
    _main(sys.argv[1])
