"""The clear text of a STEP file: what may vary, what is refused, and seeded damage."""

import gzip
import random
import re

import pytest
from support.fuzz import fuzz
from support.step_models import annotations, as_file, bracket, in_kernel, wrapped

import probecast
from probecast import InputError
from probecast.examples.bracket_model.part import OUTLINE, model_text
from probecast.formats.cad.step import part21, reader
from probecast.formats.cad.step.reader import read_step
from probecast.formats.cad.step.values import Choice, Pointer, Typed, parse_records, unescaped

TEXT = model_text()
LAST_LINE = TEXT.count("\n") - 1  # of the section's end, where `added` puts an entity


def added(entities):
    return TEXT.replace("ENDSEC;\nEND", f"{entities}\nENDSEC;\nEND")


def backwards(text):
    head, rest = text.split("DATA;\n")
    lines = rest.splitlines()
    return "\n".join([head, "DATA;", *reversed(lines[:-2]), *lines[-2:]])


SPELLINGS = {
    "Windows": lambda text: b"\xef\xbb\xbf" + text.replace("\n", "\r\n").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "one line": lambda text: text.replace("\n", ""),
    "cut at a column": lambda text: "\n".join(re.findall(".{1,37}", text.replace("\n", ""))),
    "spaces": lambda text: re.sub(r"([=,(])(?=[#(A-Z])", r" \1\t", text),
    "comments": lambda text: "/* it's */" + text.replace("=", "/* #1=A('; */=").replace(",#", ",/*)*/#"),
    "two sections": lambda text: text.replace("#300=", "ENDSEC;\nDATA('more',('AP242'));\n#300="),
    "anchors": lambda text: text.replace("DATA;", "ANCHOR;\n<a-1>=#20;\nENDSEC;\nDATA;"),
    "signed": lambda text: text + "SIGNATURE\nQUJD\nENDSEC;\n\x1a",
    "backwards": backwards,
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_spelling_changes_nothing(name):
    assert annotations(SPELLINGS[name](TEXT)) == annotations(TEXT)


def test_values():
    assert parse_records("A(1,-2.5E-1,'a;''(',#7,.T.,$,*,((),(B(3.))))") == {
        "A": (1, -0.25, "a;'(", Pointer(7), Choice("t"), None, None, ((), (Typed("B", (3,)),)))
    }
    assert parse_records("( A() b(#1) )") == {"A": (), "B": (Pointer(1),)}


@pytest.mark.parametrize(
    ("written", "text"),
    [
        (r"\X2\230000B1\X0\5", "⌀±5"),
        (r"\X2\D83DDE00\X0\ \X4\0001F600\X0\.", "😀 😀."),
        (r"Gr\X\F6\S\_e", "Größe"),
        (r"\PE\\S\P", "а"),
        (r"C:\\X\\41 \N", r"C:\X\41 \N"),
        (r"\X2\D800\X0\.", "\ufffd."),
    ],
)
def test_escapes(written, text):
    assert unescaped(written) == text


AT = f"line {LAST_LINE}: "
REFUSALS = {
    "truncated": (TEXT[: TEXT.index("#101=") + 9], "line 108: the file is cut short"),
    "missing": (added("#9000=A(#9999);"), AT + "#9000 refers to #9999, which is not in the file"),
    "twice": (added("#2=A();"), AT + "#2 is given twice, first in line 9"),
    "itself": (added("#9000=A(#9000);"), AT + "#9000 refers to itself"),
    "loop": (added("#9000=A(#9001);#9001=A((#9000));"), AT + "#9000, #9001 refer to one another in a loop"),
    "deep": (added(f"#9000=A{'(' * 50_000}{')' * 50_000};"), AT + "the brackets of #9000 are nested deeper"),
    "open": (added("#9000=A((1);#9001=A(1));"), AT + "the brackets of #9000 do not pair up"),
    "closed": (added("#9000=A(1),(2);"), AT + "the brackets of #9000 do not pair up"),
    "no comma": (added("#9000=A(1. 2.);"), AT + "#9000 is damaged"),
    "no semicolon": (added("#9000=A(1.)"), AT + "#9000 is damaged"),
    "apostrophe": (added("#9000=A('it's');"), AT + "#9000 is damaged"),
    "comment": (added("/* note"), "a comment or a text is never closed"),
    "words": (added("hello"), AT + "expected an entity.*'hello"),
    "two files": (TEXT + TEXT, "entities after the file's end"),
    "elsewhere": (
        TEXT.replace("DATA;", "REFERENCE;#9000=<b.stp#a>;ENDSEC;DATA;"),
        "#9000 is in another file",
    ),
    "no unit": (TEXT.replace("CONTEXT((#1,", "CONTEXT(("), "line 12: #5 .*does not state one unit of length"),
    "no faces": ("ISO-10303-21;HEADER;ENDSEC;DATA;ENDSEC;END-ISO-10303-21;", "the model has no faces"),
    "facets": ("ISO-10303-21;DATA;#1=TESSELLATED_SOLID();ENDSEC;END-ISO-10303-21;", "only facets"),
    "table": ("1,2,3\n", "this is no STEP file"),
    "packed": (gzip.compress(TEXT.encode()), "packed; unpack it"),
    "XML": ("<?xml version='1.0'?><iso_10303_28/>", "this is XML"),
    "assembly": (wrapped(bracket(), 2).text(), r"line \d+: this is an assembly: it places 2 components"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals(name):
    content, cause = REFUSALS[name]
    with pytest.raises(InputError, match=f"^part.stp: .*{cause}"):
        annotations(content)


def test_limits(monkeypatch):
    assert annotations(added(f"#9000=A{'(' * part21.DEEPEST}{')' * part21.DEEPEST};")) == annotations(TEXT)
    monkeypatch.setattr(part21, "MOST_ENTITIES", 100)
    with pytest.raises(InputError, match="more than the limit of 100 entities"):
        annotations(TEXT)
    monkeypatch.setattr(reader, "MOST_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit"):
        annotations(TEXT)


def test_aspects_that_contain_one_another():
    model = bracket()
    first, second = model.pattern("hole 1"), model.pattern("hole 2")
    model.relate(first, second)
    model.relate(second, first)
    model.tolerance("t", "POSITION", 0.1, first)
    with pytest.raises(InputError, match=f"{first}, {second} refer to one another in a loop"):
        annotations(model)


def test_long_and_forking_chains():
    """Neither the depth of 2000, nor the 2 to the power of that ways down, may matter."""
    model = bracket()
    aspect, unit = model.feature("top"), model.unit
    for _ in range(2000):
        below, aspect = aspect, model.pattern()
        model.relate(aspect, below)
        model.relate(aspect, below)
        factor = model.add(f"LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(1.),{unit})")
        unit = model.add(f"(CONVERSION_BASED_UNIT('',{factor})LENGTH_UNIT()NAMED_UNIT(*))")
    model.unit = unit
    model.tolerance("t", "FLATNESS", 0.1, aspect)
    (found,) = annotations(model).tolerances
    assert (found.value, found.geometry.faces) == (0.1, tuple(model.faces["top"]))


def test_several_solids_are_no_assembly_but_several_parts_are():
    model = bracket()
    model.plate(OUTLINE, [], 5)
    assert [len(faces) for faces in annotations(model).solids.values()] == [18, 8]
    model.definition, model.shape = model.product("another")
    model.plate(OUTLINE, [], 5)
    with pytest.raises(InputError, match="assembly: it holds the shapes of 2 parts"):
        annotations(model)


def test_a_mapped_copy_is_an_assembly():
    model = bracket()
    source = model.add(f"REPRESENTATION_MAP({model.placement((0, 0, 0))},{model.representation})")
    copy = model.add(f"MAPPED_ITEM('',{source},{model.placement((0, 0, 50))})")
    model.add(f"SHAPE_REPRESENTATION('',({copy}),{model.context})")
    with pytest.raises(InputError, match=f"assembly: {copy} places a copy"):
        annotations(model)


def test_the_only_part_of_an_assembly_stays_where_its_annotations_are(tmp_path):
    model = wrapped(bracket())
    found = read_step(as_file(model))
    assert found.annotations.name == "Synthetic bracket"
    assert "assembly of one part" in found.annotations.remarks[0]
    assert in_kernel(model.text().encode(), tmp_path)["centre"][2] == pytest.approx(110)
    seen = in_kernel(found.text_for_kernel(), tmp_path)
    assert (seen["solids"], seen["centre"][2]) == (1, pytest.approx(10))


def test_the_kernel_gets_numbers_for_names_and_no_other_file():
    text = added(
        "#9000=DOCUMENT_FILE('other.stp','other.stp',$,#1,'',$);#9001=EXTERNAL_SOURCE(IDENTIFIER('other'));"
        "#9002=(EDGE(#1,#1)EDGE_CURVE(#1,.T.)GEOMETRIC_REPRESENTATION_ITEM()REPRESENTATION_ITEM('it''s'));"
        "#9003=EDGE_CURVE($,#1,#1,#1,.T.);"
    )
    given = read_step(as_file(text)).text_for_kernel().decode()
    assert "other" not in given
    assert "REPRESENTATION_ITEM('#9002'));" in given
    named = re.findall(r"(#\d+)=(?:ADVANCED_FACE|EDGE_CURVE)\('(.*?)',", given)
    assert len(named) == 18 + 48 + 1
    assert all(number == name for number, name in named)


def _inspected(path):
    contents = probecast.inspect(path)
    assert "NaN" not in contents.model_dump_json()
    return str(contents)


def test_damaged_bytes(tmp_path):
    (tmp_path / "part.stp").write_text(TEXT)
    assert 0 < len(fuzz(_inspected, tmp_path / "part.stp", count=250)) < 250


_VALUE = re.compile(rb"(?<=[(,])(?:#\d+|'[^']*'|-?\d+\.\d*|\.[A-Z_]+\.|\$)(?=[,)])")
_ODD_VALUES = (b"$", b"()", b"''", b"0.", b"-1.", b"1.E999", b"1.E-320", b".X.", b"(#1,#2)", b"A((1.,'a'))")


def rewire(data, rng):
    """Sound syntax, with five values of other kinds or references to other entities."""
    for _ in range(5):
        found = _VALUE.search(data, rng.randrange(len(data))) or _VALUE.search(data)
        other = _VALUE.search(data, rng.randrange(len(data))) or found
        value = rng.choice(_ODD_VALUES) if rng.random() < 0.4 else other[0]
        data = data[: found.start()] + value + data[found.end() :]
    return data


def test_sound_syntax_with_wrong_values(tmp_path):
    """Most faults go into the annotations, which stand last."""
    start = TEXT.index("DOCUMENT_TYPE")

    def mutator(data, rng: random.Random):
        kept = start if rng.random() < 0.8 else 0
        return data[:kept] + rewire(data[kept:], rng)

    (tmp_path / "part.stp").write_text(TEXT)
    shown = fuzz(_inspected, tmp_path / "part.stp", count=200, mutator=mutator)
    assert sum("Cannot be evaluated" in text for text in shown) > 50
