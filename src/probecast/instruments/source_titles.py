"""The plain name of each error source, which a report sets beside its key."""

_TITLES = {
    "probe.noise": "Probing noise",
    "probe.radius": "Effective tip radius",
    "probe.lobing": "Probe's dependence on direction",
    "probe.offset": "Places of the styli",
    "geometry.scale": "Scale errors of the axes",
    "geometry.squareness": "Squareness of the axes",
    "geometry.field": "Local geometry errors of the machine",
    "geometry.rotation": "Rotation of the ram, through the stylus",
    "geometry.map": "Uncertainty of the error map",
    "geometry.positioning": "Positioning errors of the axes",
    "geometry.straightness": "Straightness of the axes",
    "geometry.roll": "Roll of the axes",
    "geometry.pitch": "Pitch of the axes",
    "geometry.yaw": "Yaw of the axes",
    "thermal.temperature": "Temperature of the part",
    "thermal.expansion": "Expansion coefficient of the part",
    "thermal.scale": "Expansion of the machine's scales",
    "thermal.gradient": "Temperature gradient in the part",
    "thermal.drift": "Drift during the measurement",
    "surface.roughness": "Surface roughness",
    "form": "Form between the probed points",
    "mpe": "Maximum permissible error",
    "field.variogram": "Height errors of the microscope",
    "field.contributors": "Light, lens, tilt and other settings",
    "scale.vertical": "Vertical scale",
    "scale.lateral": "Lateral scale",
    "optics.flatness": "Residual flatness of the optics",
    "offset.scan": "Drift between scans",
    "offset.tile": "Stitching of the tiles",
    **{f"perturbation.{axis}": f"Displacement of each point in {axis}" for axis in "xyz"},
    **{f"perturbation.r{axis}": f"Rotation of each point about {axis}" for axis in "xyz"},
    "camera.parameters": "Calibration of the camera",
    "camera.residual": "Distortion that the calibration leaves",
    "edge.noise": "Noise of the edge points",
    "edge.repeatability": "Changes from image to image",
    "edge.sampling": "Place of the edge on the pixel grid",
    "edge.threshold": "Threshold of the edge",
    "mechanism.parameters": "Kinematic parameters",
    "mechanism.encoders": "Noise of the encoders",
}


def title_of(name: str) -> str | None:
    """The plain name of the source with this key; None for one that the user has named."""
    return _TITLES.get(name)
