"""All of a model's annotations as the tables of a task. Each becomes a characteristic, or is listed with its reason."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from probecast.errors import InputError
from probecast.formats.cad.annotations import Annotation, Dimension, Tolerance
from probecast.schema import ReadContext, Rules, parse
from probecast.tasks.annotations.datums import Datums
from probecast.tasks.annotations.dimensions import Dimensions
from probecast.tasks.annotations.features import FeatureTables, Table
from probecast.tasks.annotations.tolerances import ORIENTATIONS, PROFILES, Tolerances
from probecast.tasks.cad.model import Model
from probecast.tasks.cad.scene import Unavailable
from probecast.tolerancing.characteristics.registry import characteristic_class

_IN_BOUNDARY = (
    "straightness",
    "position",
    "coaxiality",
    *ORIENTATIONS,
)  # the tolerances that a datum's allows for


@dataclass
class ModelDrawing:
    features: FeatureTables
    characteristics: dict[str, Table] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)
    basic: list[str] = field(default_factory=list)  # the dimensions that are no requirement


def drawing_of(model: Model, datum_faces: Mapping[str, Sequence[str]]) -> ModelDrawing:
    return _Reader(model, datum_faces).read()


class _Reader:
    def __init__(self, model: Model, datum_faces: Mapping[str, Sequence[str]]) -> None:
        self.annotations, self.names = model.annotations, model.annotations.keys()
        self.features = FeatureTables(model)
        self.datums, self.dimensions = Datums(self.features, datum_faces), Dimensions(self.features)
        self.tolerances = Tolerances(self.features, self.datums, self.dimensions.sizes)
        self.drawing = ModelDrawing(self.features)
        self.own_tolerances: list[tuple[Tolerance, Table]] = []

    def read(self) -> ModelDrawing:
        """The dimensions are read first, since they give the limits of size; but the tolerances stand first."""
        for dimension in self.annotations.dimensions:
            self._add_dimension(dimension)
        sizes, self.drawing.characteristics = self.drawing.characteristics, {}
        for tolerance in sorted(self.annotations.tolerances, key=lambda each: each.upper is not None):
            self._add_tolerance(tolerance)
        self._state_boundaries()
        self._drop_lone_words()
        self.drawing.characteristics |= sizes
        for other in self.annotations.others:
            self.drawing.skipped[self.names[other.id]] = "; ".join(other.obstacles) or "it is not evaluated"
        return self.drawing

    def _add_dimension(self, dimension: Dimension) -> None:
        name = self.names[dimension.id]
        if dimension.is_basic:
            self.drawing.basic.append(name)
            return
        try:
            _require_no_obstacle(dimension)
            for own, table in self.dimensions.tables(dimension, name).items():
                self._add(own, table, dimension.remarks)
        except Unavailable as reason:
            self.drawing.skipped[name] = str(reason)

    def _add_tolerance(self, tolerance: Tolerance) -> None:
        name = self.names[tolerance.id]
        try:
            _require_no_obstacle(tolerance)
            table = self.tolerances.table(tolerance)
            if tolerance.upper is not None:
                self._add_segment(tolerance, table)
                return
            cited = (self.datums.datums[label] for each in tolerance.datums for label in each.labels)
            self._add(name, table, (*tolerance.remarks, *(text for datum in cited for text in datum.remarks)))
            self.own_tolerances.append((tolerance, table))
            if self.tolerances.undecided:
                self._leave_undecided(name, self.tolerances.undecided)
        except Unavailable as reason:
            self.drawing.skipped[name] = str(reason)

    def _add(self, name: str, table: Table, remarks: Sequence[str]) -> None:
        self._check(table)
        self.drawing.characteristics[name] = table
        if remarks := [text for text in remarks if text != self.tolerances.undecided]:
            self.drawing.remarks[name] = "; ".join(remarks)

    def _add_segment(self, tolerance: Tolerance, table: Table) -> None:
        """Give the upper segment of a composite frame its lower one."""
        upper_name = self.names.get(tolerance.upper or "", "")
        upper = self.drawing.characteristics.get(upper_name)
        if upper is None or "lower" in upper:
            raise Unavailable("it is a third segment, or the segment above it is not evaluated")
        if any(
            table.get(key) != upper.get(key) for key in ("type", "feature", "features", "projected", "across")
        ):
            raise Unavailable("it does not hold for the same features and zones as the segment above it")
        if self.tolerances.undecided or "tolerance" not in upper:
            raise Unavailable(self.tolerances.undecided or "the segment above it cannot be judged")
        if table.get("material") not in (None, upper.get("material")) or "outside" in table:
            raise Unavailable("it has a modifier that the segment above it lacks")
        lower = {
            "tolerance": table["tolerance"],
            "datums": table.get("datums", []),
            "name": self.names[tolerance.id],
        }
        if "material" in upper and "material" not in table:
            lower["material"] = "none"
        self._check(upper | {"lower": lower})
        upper["lower"] = lower

    def _check(self, table: Table) -> None:
        """Refuse what the drawing asks for, but no characteristic can do. The nominals here only stand in."""
        keys = dict(table)
        if table["type"] in PROFILES:
            keys["nominal"] = [[0, 0, 0, 0, 0, 1]]
        elif table["type"] == "angularity":
            keys["angle"] = 45
        elif table["type"] == "position" and "features" in table:
            keys["nominals"] = [{"x": 0, "y": 0}] * len(table["features"])
        elif table["type"] == "position":
            keys["nominal"] = {"x": 0, "y": 0}
        context = ReadContext(
            format=2, has_model=True, rules=Rules("iso"), features=dict.fromkeys(self.features.tables, ())
        )
        try:
            parse(characteristic_class(keys), keys, context)
        except InputError as error:
            raise Unavailable(error.cause) from None

    def _leave_undecided(self, name: str, reason: str) -> None:
        """Keep a characteristic's value and its U, but not its tolerance, since that holds for something else."""
        table = self.drawing.characteristics[name]
        for key in ("tolerance", "simultaneous", "outside"):
            table.pop(key, None)
        if lower := table.pop("lower", None):
            self.drawing.skipped[lower["name"]] = reason
        self.drawing.skipped[f"{name} (decision)"] = reason

    def _state_boundaries(self) -> None:
        """Give each datum with a material modifier its limits of size, and its boundary."""
        boundaries: dict[str, set[float | None]] = {}
        for tolerance, table in self.own_tolerances:
            names = self.tolerances.datum_names(tolerance)
            for rank, (name, reference) in enumerate(zip(names, tolerance.datums, strict=True)):
                if reference.material is None:
                    continue
                own = self.features.tables[name]
                members = own["features"] if own.get("construction") in ("pattern", "common") else [name]
                if own.get("faces") == []:
                    continue
                if not all(member in self.dimensions.sizes for member in members):
                    table["datums"] = names
                    reason = (
                        f"the model gives datum {reference} no limits of size, so it is held without shift"
                    )
                    self._leave_undecided(self.names[tolerance.id], reason)
                    break
                for member in members:
                    self.features.tables[member]["size"] = self.features.lengths(
                        self.dimensions.sizes[member]
                    )
                    boundaries.setdefault(member, set()).add(
                        self._boundary(member, reference.material, names[:rank])
                    )
        for member, found in boundaries.items():
            # A feature has one boundary. Where its frames differ, its material limit allows the least shift.
            if len(found) == 1 and (boundary := found.pop()) is not None:
                self.features.tables[member]["boundary"] = self.features.length(boundary)

    def _boundary(self, name: str, material: str, earlier: list[str]) -> float | None:
        """The material limit, less the feature's own least tolerance to the datums before it; None if it has none."""
        allowed = [
            tolerance.value or 0.0
            for tolerance, table in self.own_tolerances
            if tolerance.type in _IN_BOUNDARY
            and name in table.get("features", [table.get("feature")])
            and tolerance.material in (None, material)
            and self.tolerances.datum_names(tolerance) == earlier
            and "along" not in table
            and "across" not in table
        ]
        if not allowed:
            return None
        low, high = self.dimensions.sizes[name]
        return (
            low - min(allowed)
            if self.features.is_inner(name) == (material == "maximum")
            else high + min(allowed)
        )

    def _drop_lone_words(self) -> None:
        """A simultaneous requirement that nothing shares asks for nothing."""
        tables = [table for table in self.drawing.characteristics.values() if table.get("simultaneous")]
        groups = [(table["simultaneous"], table.get("datums")) for table in tables]
        for table, group in zip(tables, groups, strict=True):
            if groups.count(group) == 1:
                del table["simultaneous"]


def _require_no_obstacle(annotation: Annotation) -> None:
    if annotation.obstacles:
        raise Unavailable("; ".join(annotation.obstacles))
