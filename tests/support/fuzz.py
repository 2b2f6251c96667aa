"""Seeded mutation of sample files: a reader gives a result or an InputError, and nothing else."""

import io
import random
import re
import zipfile

from probecast.errors import InputError

WORDS = [b"", b"0", b"-1", b"nan", b"inf", b"1e308", b"1e999", b"1e-320", b"99999999999999999999", b"abc",
         b"1,5", b"1.2.3", b'"', b"\n", b";", b"\t", b"\x00", b"\xff\xff\xff\x7f", b"\xc2\xb2",
         b"<", b"#"]  # fmt: skip
_NUMBER = re.compile(rb"-?\d+(?:\.\d+)?")


def mutate(data, rng):
    """`data` with one random fault. `rng` is a random.Random."""
    at = rng.randrange(len(data) + 1)
    kind = rng.randrange(8)
    if kind == 0:
        return data[:at]
    if kind == 1:
        return data[:at] + data[at + rng.randint(1, 20) :]
    if kind == 2:
        return data[:at] + rng.choice(WORDS) + data[at:]
    if kind in (3, 4):
        patch = rng.randbytes(rng.randint(1, 4)) if kind == 3 else rng.choice(WORDS)
        return data[:at] + patch + data[at + len(patch) :]
    if kind in (5, 6) and (numbers := list(_NUMBER.finditer(data))):
        found = rng.choice(numbers)
        return data[: found.start()] + rng.choice(WORDS) + data[found.end() :]
    lines = data.split(b"\n")
    line = lines.pop(rng.randrange(len(lines)))
    for _ in range(rng.randrange(3)):
        lines.insert(rng.randrange(len(lines) + 1), line)
    return b"\n".join(lines)


def mutate_member(data, rng):
    """A sound zip archive with a fault in one member."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(out, "w") as target:
        chosen = rng.choice(source.namelist())
        for name in source.namelist():
            target.writestr(name, mutate(source.read(name), rng) if name == chosen else source.read(name))
    return out.getvalue()


def mutants(data, count=200, seed=0, mutator=mutate):
    """`count` copies of `data`, each with one to three faults."""
    rng = random.Random(seed)
    for _ in range(count):
        mutant = data
        for _ in range(rng.randint(1, 3)):
            mutant = mutator(mutant, rng)
        yield mutant


def fuzz(read, path, count=200, seed=0, mutator=mutate):
    """Overwrite the scratch file `path` with its mutants; return what `read(path)` gave for those it took.

    Any error but an InputError that names the file fails the test, and leaves that mutant at `path`.
    """
    results = []
    for mutant in mutants(path.read_bytes(), count, seed, mutator):
        path.write_bytes(mutant)
        try:
            results.append(read(path))
        except InputError as error:
            assert path.name in str(error), f"the message does not name the file: {error}"
    return results
