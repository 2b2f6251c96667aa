"""The table of what is understood: it covers the schema, it is enforced, and what it honours is read."""

import re
from collections import defaultdict
from xml.etree import ElementTree

import pytest
from support.qif import bore, ids, measured, ring, xml
from support.qif_block import ROUND, block
from support.qif_examples import EXAMPLES as PLAIN
from support.qif_examples import STYLI
from support.qif_gauges import EXAMPLES as GAUGES

from probecast.errors import InputError
from probecast.formats.qif.summary import summarise_qif
from probecast.formats.qif.understood import ENTRIES, attribute_class, obstacles, row_of, rows, rows_of
from probecast.tasks.qif.task import load_qif

EXAMPLES = PLAIN | GAUGES
XS = "{http://www.w3.org/2001/XMLSchema}"
ASPECTS = ("Definition", "Nominal", "Item", "Measurement")
HEADS = [f"{kind}{aspect}" for kind in ("Characteristic", "Feature") for aspect in ASPECTS]
LISTS = (
    "DatumDefinitions", "DatumReferenceFrames", "MeasuredPointSets", "TransformList", "CoordinateSystemList",
    "Standards", "ToleranceDefinitions", "CharacteristicGroups", "SimultaneousRequirementGroups",
)  # fmt: skip


class Schema:
    def __init__(self, folder):
        self.named = defaultdict(dict)
        for path in sorted(folder.glob("*/*.xsd")):
            if "xmldsig" not in path.name:
                for node in ElementTree.parse(path).getroot():
                    self.named[node.tag.removeprefix(XS)][node.get("name")] = node

    def substitutes(self, name):
        """The tags and types that may stand for a global element."""
        elements = self.named["element"]
        if elements[name].get("abstract") != "true":
            yield name, elements[name].get("type")
        for other, node in elements.items():
            if node.get("substitutionGroup") == name:
                yield from self.substitutes(other)

    def children(self, type_name):
        """The tags and types of a type's child elements, with those that it inherits."""
        yield from self._within(self.named["complexType"].get(type_name, ()))

    def _within(self, node):
        for child in node:
            if child.tag == f"{XS}element":
                assert child.get("ref") or child.get("type"), "a type without a name would not be walked"
                yield from (
                    self.substitutes(child.get("ref"))
                    if child.get("ref")
                    else [(child.get("name"), child.get("type"))]
                )
            elif child.tag == f"{XS}group":
                yield from self._within(self.named["group"][child.get("ref")])
            elif child.tag != f"{XS}annotation":
                assert child.tag != f"{XS}any", "a wildcard can only be harmless"
                yield from self.children(child.get("base"))
                yield from self._within(child)

    def attributes(self, node):
        """The names of a type's attributes, with those that it inherits."""
        for child in node:
            if child.tag == f"{XS}attribute":
                yield child.get("name")
            elif child.tag == f"{XS}attributeGroup":
                yield from self.attributes(self.named["attributeGroup"][child.get("ref")])
            elif child.tag != f"{XS}element":
                yield from self.attributes(self.named["complexType"].get(child.get("base"), ()))
                yield from self.attributes(child)

    def values(self, type_name):
        """Each value of an enumeration, or one value of any other type."""
        node = self.named["simpleType"].get(type_name)
        listed = [] if node is None else [each.get("value") for each in node.iter(f"{XS}enumeration")]
        return listed or ["true" if type_name == "xs:boolean" else "1"]

    def walk(self):
        """Each (parent, tag, type, value, row) below the entries, as deep as the table honours."""
        entries = [pair for head in HEADS for pair in self.substitutes(head)]
        entries += [pair for name in LISTS for pair in self.children(f"{name}Type")]
        entries += [
            ("Characteristics", "CharacteristicAspectsListsType"),
            ("MeasurementResults", "MeasurementResultsType"),
        ]
        assert all(name + "Type" in self.named["complexType"] for name in LISTS)
        waiting, seen = [(ENTRIES, *entry) for entry in entries], set()
        while waiting:
            if (step := waiting.pop()) in seen:
                continue
            seen.add(step)
            parent, tag, type_name = step
            for value in self.values(type_name):
                row = row_of(parent, element(tag, value))
                yield parent, tag, type_name, value, row
                if row is not None and row.standing == "honoured":
                    waiting += [(tag, *child) for child in self.children(type_name)]


def element(tag, value):
    found = ElementTree.Element(tag)
    found.text = value
    return found


@pytest.fixture(scope="module")
def walked(data):
    return list(Schema(data / "qif/schema").walk())


def test_every_element_and_value_of_the_schema_is_in_a_class(walked):
    assert len(walked) > 3000
    assert sorted({(parent, tag, value) for parent, tag, _, value, row in walked if row is None}) == []


def test_every_attribute_of_an_honoured_element_is_in_a_class(walked, data):
    schema = Schema(data / "qif/schema")
    types = {type_name for _, _, type_name, _, row in walked if row.standing == "honoured"}
    names = {name for each in types for name in schema.attributes(schema.named["complexType"].get(each, ()))}
    assert {"zoneVariance", "zValidity", "xId"} < names
    assert sorted(name for name in names if attribute_class(name) is None) == []


def test_an_element_that_a_schema_adds_is_found_by_the_walk(data):
    schema = Schema(data / "qif/schema")
    sequence = schema.named["complexType"]["DatumType"].find(f"{XS}sequence")
    ElementTree.SubElement(sequence, f"{XS}element", name="Floating", type="xs:boolean")
    assert {step[:2] for step in schema.walk() if step[-1] is None} == {("SimpleDatum", "Floating")}


def test_the_table_names_only_what_the_schema_has(walked):
    named = {row for parent, tag, *_ in walked for row in rows_of(parent, tag)}
    assert [row for row in rows() if row.version == 3 and row not in named] == []
    assert all(row.reason for row in rows())


def test_flags_are_booleans_and_an_honoured_enumeration_lists_its_values(walked):
    for parent, tag, type_name, _, row in walked:
        assert not row.is_flag or type_name == "xs:boolean", (parent, tag)
        if row.standing != "harmless" and type_name == "xs:boolean":
            assert row.is_flag or row.values, (parent, tag)
        if row.standing == "honoured" and type_name.endswith("EnumType"):
            assert row.values, (parent, tag)


@pytest.mark.parametrize("name", EXAMPLES)
def test_what_is_honoured_gives_its_known_result(tmp_path, name):
    example = EXAMPLES[name]()
    task = load_qif(example.document.save(tmp_path))
    assert task.skipped.keys() == example.skipped.keys(), task.skipped
    for key, words in example.skipped.items():
        assert words in task.skipped[key]
    assert measured(task) == pytest.approx(example.values, abs=example.within)
    for key, limits in example.limits.items():
        own = task.characteristics[key]
        assert (own.limits if own.tolerance is None else (None, own.tolerance)) == pytest.approx(limits), key


def outcome(path):
    """All that the reader makes of a file."""
    try:
        task = load_qif(path)
    except InputError as error:
        return str(error)
    return repr((task.features, task.characteristics, task.skipped, task.reported, task.messages))


def test_every_honoured_element_changes_the_task_when_it_is_taken_away(tmp_path, walked):
    """So none is called honoured and then passed over. An entry's own tag is read to tell its type."""
    unread = {
        (row, tag) for parent, tag, *_, row in walked if row.standing == "honoured" and parent != ENTRIES
    }
    unread = {(row, tag) for row, tag in unread if "Status" not in tag}  # test_writing.py covers these
    path = tmp_path / "part.qif"
    for build in EXAMPLES.values():
        path.write_text(text := build().document.text())
        whole, root = outcome(path), ElementTree.fromstring(re.sub(' xmlns="[^"]*"', "", text))
        for parent in list(root.iter()):
            for index, child in enumerate(list(parent)):
                if (key := (row_of(parent.tag, child), child.tag)) in unread:
                    parent.remove(child)
                    path.write_bytes(ElementTree.tostring(root))
                    parent.insert(index, child)
                    if outcome(path) != whole:
                        unread.remove(key)
    assert sorted((tag, row.under) for row, tag in unread) == []


def test_each_point_has_its_stylus(tmp_path):
    task = load_qif(EXAMPLES["styli"]().document.save(tmp_path))
    assert {name: set(each.styli) for name, each in task.features.items()} == {
        tag: names for tag, (_, names) in STYLI.items()
    }


def two_characteristics():
    """A position, which rests on the hole and three datums, and a diameter that shares nothing with it."""
    document = block()
    frame = document.frame("base", "side", "end")
    document.characteristic("it", "Position", "hole", DatumReferenceFrameId=frame, ZoneShape=ROUND)
    return document.characteristic("other", "Diameter", "low")


@pytest.mark.parametrize("new", ["<Floating>false</Floating>", '<v:Note xmlns:v="urn:vendor"/>'])
@pytest.mark.parametrize(
    "inside",
    [
        *(f"PositionCharacteristic{aspect}" for aspect in ASPECTS),
        *(f"{shape}Feature{aspect}" for shape in ("Circle", "Plane") for aspect in ASPECTS),
        *("DiametricalZone", "DatumDefinition", "DatumReferenceFrame", "SimpleDatum", "Precedence"),
        *("MeasuredPointSet", "PointList", "Points"),
    ],
)
def test_an_unknown_element_skips_just_what_rests_on_it(tmp_path, inside, new):
    path = two_characteristics().save(tmp_path)
    path.write_text(path.read_text().replace(f"</{inside}>", f"{new}</{inside}>", 1))
    task = load_qif(path)
    assert list(task.characteristics) == ["other"]
    assert re.search("(Floating|Note) is not known", task.skipped["it"])
    assert summarise_qif(path)["points"] == 94


def test_an_unknown_element_beside_the_lists_refuses_the_file(tmp_path):
    path = two_characteristics().save(tmp_path)
    path.write_text(path.read_text().replace("</Characteristics>", "<GeneralRules/></Characteristics>"))
    with pytest.raises(InputError, match="GeneralRules is not known"):
        load_qif(path)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ({"MaterialCondition": "SOMETIMES"}, "MaterialCondition 'SOMETIMES' is not known"),
        ({"MaterialCondition": "MAXIMUM_RPR"}, "reciprocity"),
        ({"StatisticalCharacteristic": "1"}, "many parts"),
        ({"CommonZone": "yes"}, "CommonZone is not known"),
        ({"ToPointToleranceValue": "0"}, "varying width"),
        ({"StatisticalCharacteristic": "false", "Attributes": {"Anything": "1"}}, None),
    ],
)
def test_values_and_flags(content, reason):
    tag = "PositionCharacteristicDefinition"
    found = [each.text for each in obstacles(ElementTree.fromstring(xml(**{tag: content})))]
    assert len(found) == (reason is not None)
    assert reason is None or reason in found[0]


@pytest.mark.parametrize(
    "tag",
    [
        "CharacteristicItemId", "CharacteristicNominalId", "CharacteristicDefinitionId", "DatumReferenceFrameId",
        "DatumDefinitionId", "FeatureItemId", "FeatureNominalId", "FeatureDefinitionId", "WholePointSetId",
    ],
)  # fmt: skip
def test_a_reference_to_another_document_skips_one_characteristic(tmp_path, tag):
    path = two_characteristics().save(tmp_path)
    path.write_text(re.sub(rf"<{tag}>\d+", f'<{tag} xId="5">900', path.read_text(), count=1))
    task = load_qif(path)
    assert "other" in task.characteristics
    assert len(task.skipped) == 1
    assert re.search("another document|was not measured", *task.skipped.values())


def test_a_group_that_is_reported_at_another_scale_is_skipped(tmp_path):
    document = two_characteristics()
    for name, scale in (("it", {"UniformScale": {"ScaleFactor": 2}}), ("other", None)):
        content = xml(CharacteristicItemIds=ids(document.characteristics[name][2:]), Scale=scale)
        document.add("CharacteristicGroups", "CharacteristicGroup", content)
    assert list(load_qif(document.save(tmp_path)).skipped) == ["it"]


def test_an_unknown_standard_is_said(tmp_path):
    task = load_qif(bore().governed_by("Works").save(tmp_path))
    assert [message.code for message in task.messages] == ["qif-standard-unknown"]
    assert "size (two-point).min" in task.characteristics


def test_the_name_of_an_added_result_replaces_no_other(tmp_path):
    document = bore().feature("pin", "Circle", ring(3)).characteristic("size (two-point)", "Diameter", "pin")
    task = load_qif(document.save(tmp_path))
    assert measured(task) == pytest.approx({"size (two-point)": 6})
    assert "that of another characteristic" in task.skipped["size"]
