"""The maximum permissible error of length measurement, as data sheets print it."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, WithJsonSchema

from probecast.errors import InputError

MAX_LENGTH = 200  # characters
_NUMBER = r"(\d{1,9}(?:\.\d*)?|\.\d+)"
_SLOPE = re.compile(rf"(?:{_NUMBER}\*?)?l(?:\*{_NUMBER})?(?:/{_NUMBER})?")
_CAPPED = (
    re.compile(rf"min\((.+)[,;]{_NUMBER}\)"),
    re.compile(rf"(.+?)[,;]?(?:<=|≤|max\.?){_NUMBER}"),
)
# Micrometres a millimetre. Anything steeper is a formula for L in metres, such as "2 + 3L".
_STEEPEST = 0.2
# Micrometres. No machine is this good, so a smaller constant is one in millimetres.
_LEAST = 0.02


@dataclass(frozen=True)
class Mpe:
    """E(L) = min(constant + slope * L, cap), all in millimetres."""

    constant: float
    slope: float = 0.0
    cap: float = math.inf

    def __call__(self, length: Any) -> Any:
        return np.minimum(self.constant + self.slope * np.abs(length), self.cap)

    def __str__(self) -> str:
        text = f"{self.constant * 1e3:.10g}"
        if self.slope:
            text += min(f" + L/{1e-3 / self.slope:.10g}", f" + {self.slope * 1e6:.10g}L/1000", key=len)
        return text if math.isinf(self.cap) else f"min({text}; {self.cap * 1e3:.10g})"

    @classmethod
    def parse(cls, formula: object) -> "Mpe":
        """Read micrometres with L in millimetres: "1.8 + L/300", "4 + 6L/1000", "2", "min(2 + L/300; 4)"."""
        if isinstance(formula, Mpe):
            return formula
        refusal = InputError(
            f'cannot read {formula!r:.80} as an MPE; write it in µm with L in mm, as in "1.8 + L/300"'
        )
        text = str(formula).lower()
        if len(text) > MAX_LENGTH or re.search(r"\d\s+\d", text):  # without spaces, "1 8" would be 18
            raise refusal
        text = re.sub(r"^.*[^<]=|±|\+/-|[µμu]m", "", text)  # "E0,MPE = ", signs and the unit
        text = re.sub(r"[x×·]", "*", text).replace("ma*", "max")
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)  # a decimal comma
        text = "".join(text.split())
        cap = math.inf
        for pattern in _CAPPED:
            if match := pattern.fullmatch(text):
                text, cap = match[1], float(match[2])
        constants, slopes = [], []
        for term in text.removeprefix("(").removesuffix(")").split("+"):
            if re.fullmatch(_NUMBER, term):
                constants.append(float(term))
            elif (match := _SLOPE.fullmatch(term.strip("()"))) and float(match[3] or 1) > 0:
                slopes.append(float(match[1] or 1) * float(match[2] or 1) / float(match[3] or 1))
            else:
                raise refusal
        if len(constants) != 1 or len(slopes) > 1 or constants[0] + sum(slopes) <= 0 or cap < constants[0]:
            raise refusal
        if sum(slopes) >= _STEEPEST:
            raise InputError(
                f"{formula!r} grows by {sum(slopes):g} µm a millimetre; L is in mm here, "
                'so write a formula for metres as in "2 + 3L/1000"'
            )
        if 0 < constants[0] < _LEAST:
            raise InputError(
                f"{formula!r} starts at {constants[0] * 1e3:g} nm; an MPE is in µm here, "
                f"so {constants[0]:g} mm is written {constants[0] * 1e3:g}"
            )
        return cls(constants[0] * 1e-3, sum(slopes) * 1e-3, cap * 1e-3)


MpeFormula = Annotated[Mpe, PlainValidator(Mpe.parse), WithJsonSchema({"type": ["string", "number"]})]
