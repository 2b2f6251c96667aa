"""Which pose of a model is taken, and what a result says of it."""

from probecast.arrays import Floats
from probecast.cad.alignment import Alignment, Pose
from probecast.cad.solid import Solid
from probecast.errors import InputError
from probecast.geometry.vectors import norm
from probecast.messages import Messages
from probecast.shown_units import length_text, point_text

# Points that move by less than this share of the model's size were aligned to it on the machine.
_AS_DRAWN = 0.02
_CLEARLY = 4  # every other pose must move them this many times as far
_MOST_LISTED = 8


def chosen_pose(alignment: Alignment, number: int | None) -> Pose:
    if number is not None and number > len(alignment.poses):
        count = len(alignment.poses)
        raise InputError(
            f"the points fit the model in only {count} pose{'s' if count > 1 else ''}", key="pose"
        )
    return alignment.poses[(number or 1) - 1]


def is_as_drawn(pose: Pose, alignment: Alignment, solid: Solid) -> bool:
    """Whether the points are in the model's own coordinates in this pose alone, which settles a symmetric part."""
    corners = solid.corners[:, 0]

    def moved(each: Pose) -> float:
        return float(norm(each.transform.to_outer(corners) - corners).max())

    # The other side of a thin wall is a small step too.
    others = (moved(each) / _CLEARLY for each in alignment.poses if each is not pose)
    return moved(pose) < min([_AS_DRAWN * solid.size, *others])


def say_where_model_lies(
    alignment: Alignment, pose: Pose, solid: Solid, messages: Messages, *, is_settled: bool
) -> None:
    messages.note(
        "model-aligned",
        f"the model is found with {_placed(pose)}; the points lie {length_text(pose.rms, '.2g')} (rms) off it. "
        "That fit only gives each point its face: the datums set up every frame",
    )
    if pose.has_inward_normals:
        messages.note(
            "normals-inward", "the points' normals point into the material; the model's own are used"
        )
    if pose.free_motions:
        motions = (
            f"{each.kind} {'along' if each.kind == 'slide' else 'about'} {_direction(each.direction)}"
            for each in pose.free_motions
        )
        messages.note(
            "model-left-free", f"the points would fit as well if the model were to {' or '.join(motions)}"
        )
    if len(alignment.poses) < 2:
        return
    poses = [f"{number}: {_placed(each)}" for number, each in enumerate(alignment.poses[:_MOST_LISTED], 1)]
    text = f"the points fit the model in {len(alignment.poses)} poses ({'; '.join(poses)})"
    if not is_settled:
        messages.warn(
            "pose-in-doubt", f"{text}. The first is taken; choose with `pose`, or with the task's `axes`"
        )
    elif is_as_drawn(pose, alignment, solid):
        messages.note("pose-chosen", f"{text}. That of the points' own coordinates is taken")
    else:
        messages.note(
            "pose-chosen",
            f"{text}. Number {[each is pose for each in alignment.poses].index(True) + 1} is taken, as `pose` says",
        )


def _placed(pose: Pose) -> str:
    x, _, z = pose.transform.axes
    return f"its origin at {point_text(pose.transform.origin)}, x along {_direction(x)} and z along {_direction(z)}"


def _direction(vector: Floats) -> str:
    return "({:g}, {:g}, {:g})".format(*(vector.round(2) + 0.0))
