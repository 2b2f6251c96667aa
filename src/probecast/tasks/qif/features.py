"""The features of one measured part, converted to a task's tables as the characteristics ask for them."""

from collections.abc import Iterable
from typing import Any
from xml.etree.ElementTree import Element

from probecast.errors import InputError
from probecast.formats.qif.document import Document, NotEvaluable, label, text
from probecast.formats.qif.points import Probed
from probecast.messages import Messages
from probecast.schema import ReadContext
from probecast.tasks.features.registry import find_feature
from probecast.tasks.qif.material import feature_table
from probecast.tasks.qif.measured_points import MeasuredPoints
from probecast.tasks.qif.stated import StatedFeature, read_stated
from probecast.tasks.spec import MAX_FEATURES
from probecast.tolerancing.references import MAX_CONSTRUCTION_DEPTH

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
        points = MeasuredPoints(document, part, messages)
        for feature in stated:
            for element in feature.elements:
                self._by_element.setdefault(element, []).append(feature)
            try:
                if probed := points.of(feature):
                    self._probed[feature.name] = probed
            except NotEvaluable as reason:
                self._faults[feature.name] = f"feature {feature.name!r}: {reason}"
        self._several_styli = len({name for probed in self._probed.values() for name in probed.styli}) > 1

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

    def combined(self, construction: str, names: list[str]) -> str:
        """The name of a feature that the file implies, such as a common datum."""
        name = f"{construction}({', '.join(names)})"
        self.tables[name] = _checked({"construction": construction, "features": names})
        return name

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

    def _table(self, feature: StatedFeature, depth: int) -> dict[str, Any]:
        if feature.shape is None:
            raise NotEvaluable(f"its type {feature.kind!r:.60} is not supported")
        if probed := self._probed.get(feature.name):
            styli = {"stylus": tuple(probed.styli)} if self._several_styli else {}
            return feature_table(feature, probed, self.messages) | styli
        nominal = feature.nominal_element
        method = None if nominal is None else nominal.find("Constructed/*")
        if method is not None:
            if depth >= MAX_CONSTRUCTION_DEPTH:
                raise NotEvaluable("it is constructed from itself, or through too many steps")
            return self._construction(feature, method, depth)
        if feature.item is not None and feature.item.find(".//Constructed") is not None:
            raise NotEvaluable("it is constructed, and the file does not say from what")
        raise NotEvaluable("the file holds no points of it")

    def _construction(self, feature: StatedFeature, method: Element, depth: int) -> dict[str, Any]:
        if (feature.shape, method.tag) not in _CONSTRUCTIONS:
            raise NotEvaluable(f"its construction {method.tag!r:.60} is not supported")
        bases = sorted(  # padded with zeros, the numbers sort as text
            method.iterfind("*[FeatureId]"), key=lambda base: text(base, "SequenceNumber").zfill(9)
        )
        if any(text(base, "ReferencedComponent") == "NOMINAL" for base in bases):
            raise NotEvaluable("it is constructed from a nominal feature")
        parents = [self.of(self.document.required(base, "FeatureId", "FeatureNominal")) for base in bases]
        return {
            "construction": _CONSTRUCTIONS[feature.shape, method.tag],
            "features": [self.use(parent, depth + 1) for parent in parents],
        }


def _checked(table: dict[str, Any]) -> dict[str, Any]:
    """The table, if it is valid. Otherwise the characteristics that need it are skipped, not the file."""
    try:
        find_feature(table, ReadContext(), None, "")
    except InputError as error:
        raise NotEvaluable(str(error)) from None
    return table
