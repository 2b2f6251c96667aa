"""Which points belong to each feature of a QIF part, with the rules for references that are wrong."""

from xml.etree.ElementTree import Element

import numpy as np

from probecast.errors import InputError
from probecast.formats.qif.document import Document, NotEvaluable, label, text
from probecast.formats.qif.points import MAX_POINTS, Probed, read_point_list, read_point_set, referenced_part
from probecast.geometry.element import FEWEST_POINTS
from probecast.geometry.fitting import fit
from probecast.geometry.vectors import norm
from probecast.messages import Messages
from probecast.tasks.qif.stated import StatedFeature

_SAME_PLACE = 1e-4  # mm: the rounding of a location
_SAME_FORM = 0.01  # the relative difference within which our form is the one that the file reports
_FORMS = {"plane": "Flatness", "circle": "Circularity", "cylinder": "Cylindricity", "sphere": "Sphericity"}


class MeasuredPoints:
    def __init__(self, document: Document, part: Element, messages: Messages) -> None:
        self._document, self._messages = document, messages
        self._sets: dict[Element, Probed] = {}
        self._faults: dict[Element | None, str] = {}  # why a set cannot be used
        for entry in part.iter("MeasuredPointSet"):
            try:
                self._sets[entry] = read_point_set(document, part, entry)
            except NotEvaluable as reason:
                self._faults[entry] = str(reason)
        self._users: dict[str, set[Element]] = {}  # by a set's id, the lists that refer to it
        for listed in part.iter("PointList"):
            for reference in listed:
                self._users.setdefault(text(reference, "."), set()).add(listed)
        # Single points to which no feature refers. A feature with a broken reference may own one.
        self._unclaimed = [
            entry
            for entry, found in self._sets.items()
            if len(found) == 1 and entry.get("id", "").strip() not in self._users
        ]
        self._unclaimed_points = (
            Probed.joined([self._sets[entry] for entry in self._unclaimed]) if self._unclaimed else None
        )
        self._results = {
            (result.tag, text(result, "FeatureMeasurementIds/Id")): result
            for result in part.iterfind("MeasuredCharacteristics/*/*")
        }
        self._points_used = 0

    def of(self, feature: StatedFeature) -> Probed | None:
        """The feature's points; None if it has none."""
        owner = feature.measurement
        if entries := owner.findall("PointList/MeasurePoint"):
            return read_point_list(self._document, entries)
        references = [entry for entry in owner.iterfind("PointList/*") if entry.tag.endswith("PointSetId")]
        if any("xId" in reference.attrib for reference in references):
            raise NotEvaluable("its points are in another document")
        sets = [self._document.lookup(reference.text, "MeasuredPointSet") for reference in references]
        if sets in ([], [None]) and (guessed := self._point_at_location(feature, references)):
            return guessed
        parts = []
        for reference, entry in zip(references, sets, strict=True):
            if entry in self._faults:
                raise NotEvaluable(self._faults[entry])
            if entry not in self._sets:
                self._document.resolve(owner, reference, "MeasuredPointSet")
                raise InputError(f"{label(owner)} refers to a point set of another part")
            parts.append(self._sets[entry][referenced_part(owner, reference, len(self._sets[entry]))])
        self._points_used += sum(map(len, parts))
        if self._points_used > MAX_POINTS:
            raise InputError(f"the features refer to more than the limit of {MAX_POINTS} points")
        if len(parts) == 1 and len(self._users[text(references[0], ".")]) == 1 and sets[0] is not None:
            return self._part_or_whole(feature, parts[0], sets[0])
        return Probed.joined(parts) if parts else None

    def _point_at_location(self, feature: StatedFeature, references: list[Element]) -> Probed | None:
        """The one unused single point that lies where the file's own result puts this point feature."""
        location, unclaimed = feature.reported.location, self._unclaimed_points
        if feature.shape != "point" or location is None or feature.is_constructed or unclaimed is None:
            return None
        distances = norm(unclaimed.points - location)
        matches = np.flatnonzero(np.fmin(distances, np.abs(distances - unclaimed.radii)) < _SAME_PLACE)
        if len(matches) != 1:
            return None
        entry = self._unclaimed[matches[0]]
        unclaimed.points[matches[0]] = np.nan  # no second feature may take it
        fault = "refers to a point set that does not exist" if references else "refers to no points"
        self._messages.warn(
            "qif-points-guessed",
            f"feature {feature.name!r} {fault}; {label(entry)} is used, "
            "which no feature refers to and which lies at its Location",
            subject=f"features.{feature.name}",
        )
        return self._sets[entry]

    def _part_or_whole(self, feature: StatedFeature, part: Probed, entry: Element) -> Probed:
        """The `part` of a set that a feature refers to, or the whole set if only that has the reported form."""
        whole, shape = self._sets[entry], feature.shape
        if len(part) == len(whole) or shape not in _FORMS or len(whole) <= FEWEST_POINTS[shape]:
            return part
        reported = self._reported_form(feature, _FORMS[shape])
        axis = feature.reported.normal if shape == "circle" else None

        def has_reported_form(probed: Probed) -> bool:
            if not reported or len(probed) <= FEWEST_POINTS[shape]:
                return False
            forms = (
                fit(shape, probed.points[None], criterion, direction=axis).form[0]
                for criterion in ("least-squares", "minimum-zone")
            )
            return any(abs(form - reported) < _SAME_FORM * reported for form in forms)

        if has_reported_form(part) or not has_reported_form(whole):
            return part
        self._messages.warn(
            "qif-points-extended",
            f"feature {feature.name!r} refers to {len(part)} of the {len(whole)} points of {label(entry)}, "
            f"but its {_FORMS[shape].lower()} in the file is that of all; all are used",
            subject=f"features.{feature.name}",
        )
        return whole

    def _reported_form(self, feature: StatedFeature, kind: str) -> float | None:
        result = self._results.get((f"{kind}CharacteristicMeasurement", feature.measurement.get("id", "")))
        return self._document.quantity(result, "Value") or self._document.quantity(
            feature.measurement, "Form"
        )
