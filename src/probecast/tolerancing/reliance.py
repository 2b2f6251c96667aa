"""What a characteristic's value rests on. This decides which methods suit it."""

from typing import Literal

from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.part import Part

# Least-squares elements; a zone about their centres or axes; datums that touch; or a feature's extreme points.
Reliance = Literal["elements", "centres", "contact datums", "extremes"]


def reliance(characteristic: Characteristic, part: Part) -> Reliance:
    if characteristic.bias(part) == "none":
        return "elements"
    from probecast.tolerancing.related import Related
    from probecast.tolerancing.zone import Zone

    if not isinstance(characteristic, Related):
        return "extremes"
    if isinstance(characteristic, Zone):
        plain = characteristic.material is None and characteristic.applied(part) == "least-squares"
        if not plain or characteristic.held(part).shape[1] > 2:
            return "extremes"
    elif characteristic.own_bias() != "none":
        return "extremes"
    return "contact datums" if characteristic.bias(part) == "either" else "centres"
