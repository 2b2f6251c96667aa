"""The features of one measured part, converted to a task's tables as the characteristics ask for them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element
from zlib import crc32

from probecast.errors import InputError
from probecast.formats.qif.document import Document, NotEvaluable, label, text
from probecast.formats.qif.points import Probed
from probecast.geometry.element import Shape
from probecast.messages import Messages
from probecast.schema import ReadContext
from probecast.tasks.features.registry import find_feature
from probecast.tasks.qif.algorithms import criterion_of
from probecast.tasks.qif.material import feature_table
from probecast.tasks.qif.measured_points import MeasuredPoints
from probecast.tasks.qif.stated import LONGEST_NAME, StatedFeature, read_stated
from probecast.tasks.spec import MAX_FEATURES
from probecast.tolerancing.feature import Feature, Side
from probecast.tolerancing.references import MAX_CONSTRUCTION_DEPTH
from probecast.tolerancing.surface import prepare_surface

# The shape and QIF's method, to the task's construction.
_CONSTRUCTIONS: dict[tuple[str | None, str], str] = {
    ("point", "MidPoint"): "mid-point",
    ("point", "CenterOfGravity"): "mid-point",
    ("point", "Intersection"): "intersection",
    ("point", "Pierce"): "intersection",
    ("line", "BestFit"): "axis",
    ("line", "Intersection"): "intersection",
    ("line", "Midline"): "mid-plane",
    ("plane", "BestFit"): "targets",
    ("plane", "Midplane"): "mid-plane",
    ("circle", "BestFit"): "bolt-circle",
}
# The methods that only gather points. A feature that lists these points is fitted to them.
_FROM_POINTS = ("BestFit", "Recompensated", "FromScan", "Extract")
_LONGEST_REASON = 1000  # characters; each level of a construction adds to the reason


class PartFeatures:
    """The features that the file states for one part, and the `tables` of those that are in use."""

    def __init__(self, document: Document, part: Element, messages: Messages) -> None:
        self.document, self.part, self.messages = document, part, messages
        measurements = [
            e for e in part.iterfind("MeasuredFeatures//*") if e.tag.endswith("FeatureMeasurement")
        ]
        if len(measurements) > MAX_FEATURES:
            raise InputError(f"the part has {len(measurements)} features; the limit is {MAX_FEATURES}")
        taken: set[str] = set()
        stated = [read_stated(document, measurement, taken, messages) for measurement in measurements]
        self.by_name = {feature.name: feature for feature in stated}
        self.tables: dict[str, dict[str, Any]] = {}
        self._by_element: dict[Element | None, list[StatedFeature]] = {}
        self._probed: dict[str, Probed] = {}
        self._faults: dict[str, str] = {}
        for feature in stated:
            for element in feature.elements:
                self._by_element.setdefault(element, []).append(feature)
        self._own_points(stated)
        self._several_styli = len({name for probed in self._probed.values() for name in probed.styli}) > 1

    def _own_points(self, stated: Sequence[StatedFeature]) -> None:
        """Find each feature's points, or else its fault."""
        points = MeasuredPoints(self.document, self.part, self.messages)
        for feature in stated:
            try:
                if feature.fault:
                    raise NotEvaluable(feature.fault)
                if probed := points.of(feature):
                    self._probed[feature.name] = probed
            except NotEvaluable as reason:
                self._faults[feature.name] = f"feature {feature.name!r}: {reason}"

    def of(self, element: Element) -> StatedFeature:
        """The feature that has this measurement, item or nominal."""
        found = self._by_element.get(element, [])
        if len(found) == 1:
            return found[0]
        name = text(element, "FeatureName") or text(element, "Name")
        shown = repr(name) if name else label(element)
        if found:
            raise NotEvaluable(f"{shown} was measured {len(found)} times, and it is unclear which is meant")
        raise NotEvaluable(f"{shown} was not measured on this part")

    def all_of(self, elements: Iterable[Element]) -> list[StatedFeature]:
        """The features that have these elements, each once."""
        return list({feature.name: feature for feature in map(self.of, self.ungrouped(elements))}.values())

    def ungrouped(self, elements: Iterable[Element]) -> Iterator[Element]:
        """These elements, each once, with its members in place of a group or a pattern."""
        waiting, seen = list(elements)[::-1], set()
        while waiting:
            if (element := waiting.pop()) in seen:
                continue
            seen.add(element)
            if not element.tag.startswith(("GroupFeature", "PatternFeature")):
                yield element
            elif element.tag.endswith("Item"):
                waiting.append(self.document.required(element, "FeatureNominalId", "FeatureNominal"))
            else:
                waiting += self.document.each(element, "FeatureNominalIds", "FeatureNominal")[::-1]

    def use(self, feature: StatedFeature, depth: int = 0) -> str:
        """The feature's name. Its table is made on first use; `depth` counts the constructions above it."""
        name = feature.name
        if name not in self.tables and name not in self._faults:
            try:
                self.tables[name] = _checked(self._table(feature, depth))
            except InputError as reason:
                self._faults[name] = f"feature {name!r}: {reason}"[:_LONGEST_REASON]
        if name in self._faults:
            raise NotEvaluable(self._faults[name])
        return name

    def combined(self, construction: str, names: list[str], suffix: str = "", **keys: Any) -> str:
        """The name of a feature that the file implies, such as a common datum."""
        name = f"{construction}({', '.join(names)}){suffix}"
        if len(name) > 2 * LONGEST_NAME:
            name = f"{construction}({names[0]}, ... {len(names)} in all, {crc32(name.encode()):x})"
        if name not in self.tables:
            self.tables[name] = _checked({"construction": construction, "features": names, **keys})
        return name

    def state(self, name: str, keys: dict[str, Any]) -> bool:
        """Give a datum feature the keys of its boundary. Returns False if it already has others."""
        table = self.tables[name]
        if any(table.get(key, value) != value for key, value in keys.items()):
            return False
        self.tables[name] = _checked(table | keys)
        return True

    def filtered(self, name: str, low_pass: dict[str, float]) -> str:
        """The name of a filtered copy of a feature. A filter belongs to one characteristic, not to all."""
        if "points" not in self.tables[name]:
            raise NotEvaluable(f"it has a filter, and feature {name!r} has no points of its own")
        units = {"upr": "UPR", "wavelength": "mm"}
        copy = f"{name} ({', '.join(f'{size:g} {units[key]}' for key, size in low_pass.items())})"
        if copy in self.by_name:
            raise NotEvaluable(f"the name {copy!r} of its filtered feature is taken")
        self.tables[copy] = _checked(self.tables[name] | {"filter": low_pass})
        return copy

    def needed(self, names: Iterable[str]) -> dict[str, dict[str, Any]]:
        """The tables of these features and of their parents, in the file's order."""
        found, waiting = set(), list(names)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += self.tables[name].get("features", ())
        return {name: self.tables[name] for name in {**self.by_name, **self.tables} if name in found}

    def on_surface(self, name: str) -> bool:
        """Whether a line lies on a surface, and so is no axis."""
        table = self.tables[name]
        if table.get("shape") in ("cylinder", "cone"):  # whose axis is meant, whatever normals they have
            return False
        return "normal" in table or ("points" in table and table["points"].shape[1] == 6)

    def members(self, name: str) -> list[StatedFeature]:
        """The file's feature of this name, or those of which a common datum or the like is made."""
        if name in self.by_name:
            return [self.by_name[name]]
        return [member for parent in self.tables[name]["features"] for member in self.members(parent)]

    def shape(self, name: str) -> Shape:
        """The shape of a feature that is in use."""
        shape = self.members(name)[0].shape
        assert shape is not None
        if name in self.by_name:
            return shape
        return "plane" if shape == "plane" or self.tables[name]["construction"] == "targets" else "line"

    def side(self, name: str) -> Side | None:
        """Whether a round feature that is in use is a bore or a shaft, by the file or else by its normals."""
        table = self.tables[name]
        side: Side | None = table.get("side")
        if side is None and "side" in table and table["points"].shape[1] == 6:
            try:
                feature = find_feature(table, ReadContext(), None, "")
                return prepare_surface(feature).side if isinstance(feature, Feature) else None
            except InputError as error:
                raise NotEvaluable(f"feature {name!r}: {error}") from None
        return side

    def unknown_side(self, name: str) -> str | None:
        """Why a probed round feature that is in use has no known side; None if it has one, or is no such feature."""
        if "side" not in self.tables[name] or self.side(name) is not None:
            return None
        return (
            f"the file does not say whether feature {name!r} is internal or external; "
            "export it with that, or with its points' normals"
        )

    def _table(self, feature: StatedFeature, depth: int) -> dict[str, Any]:
        method, probed = feature.construction, self._probed.get(feature.name)
        if probed and (method is None or method.tag in _FROM_POINTS):
            styli = {"stylus": tuple(probed.styli)} if self._several_styli else {}
            return feature_table(feature, probed, self.messages) | styli
        if method is not None:
            if depth >= MAX_CONSTRUCTION_DEPTH:
                raise NotEvaluable("it is constructed from itself, or through too many steps")
            return self._construction(feature, method, depth)
        if feature.is_constructed:
            raise NotEvaluable("it is constructed, and the file does not say from what")
        raise NotEvaluable("the file holds no points of it")

    def _construction(self, feature: StatedFeature, method: Element, depth: int) -> dict[str, Any]:
        if (feature.shape, method.tag) not in _CONSTRUCTIONS:
            raise NotEvaluable(f"its construction {method.tag!r:.60} is not supported")
        bases = sorted(  # padded with zeros, the numbers sort as text
            method.iterfind("*[FeatureId]"), key=lambda base: text(base, "SequenceNumber").zfill(9)
        )
        parents = []
        for base in bases:  # an item's construction may name items
            is_item = self.document.lookup(text(base, "FeatureId"), "FeatureItem") is not None
            kind = "FeatureItem" if is_item else "FeatureNominal"
            parents.append(self.of(self.document.required(base, "FeatureId", kind)))
        names = [self.use(parent, depth + 1) for parent in parents]
        for parent in parents:
            if criterion_of(parent, self.side(parent.name)) not in (None, "least-squares"):
                raise NotEvaluable(
                    f"it is constructed from feature {parent.name!r}, whose algorithm is not least squares"
                )
        return {"construction": _CONSTRUCTIONS[feature.shape, method.tag], "features": names}


def _checked(table: dict[str, Any]) -> dict[str, Any]:
    """The table, if it is valid. Otherwise the characteristics that need it are skipped, not the file."""
    try:
        find_feature(table, ReadContext(), None, "")
    except InputError as error:
        raise NotEvaluable(str(error)) from None
    return table
