"""The features whose roughness a task asks for, as its instrument has measured them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from probecast.errors import InputError
from probecast.instruments.instrument import Instrument
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.characteristics.roughness import Roughness
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.model import needed_features
from probecast.tolerancing.part import Features


def as_profiles(
    features: Features, characteristics: Mapping[str, Characteristic], instrument: Instrument | None
) -> Features:
    """The features, of which those with a roughness are made ready for it.

    A roughness is that of the probed points, so no form is inferred for a feature that serves nothing else.
    """
    profiles = {each.feature for each in characteristics.values() if isinstance(each, Roughness)}
    if not profiles:
        return features
    others = [each for each in characteristics.values() if not isinstance(each, Roughness)]
    shared, found = set(needed_features(others, features)), dict(features)
    for name, feature in features.items():
        if name not in profiles or not isinstance(feature, Feature):
            continue
        if feature.planar and instrument is not None and instrument.scans_from_above:
            feature = _upright(name, feature)
        if name not in shared and feature.form is None and feature.form_choice is None:
            feature = replace(feature, form_choice="none")
        found[name] = feature
    return found


def _upright(name: str, feature: Feature) -> Feature:
    """A profile of two columns, with the second along z. In z = 0, the errors of heights would not touch it."""
    if feature.shape != "line":
        raise InputError(
            "this instrument's errors lie along z, so they would miss a roughness in the plane of x and y; "
            "give the profile as x, y and z, or describe the instrument as a CMM with its probe.noise",
            key=f"features.{name}",
        )
    x, heights, _ = feature.points.T
    return replace(
        feature,
        points=np.column_stack([x, np.zeros_like(x), heights]),
        normal=np.array([0.0, 0.0, 1.0]),
        planar=False,
        notes=(*feature.notes, "its two columns are taken as x and the height z"),
    )
