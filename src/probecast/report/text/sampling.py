"""What a predicted U rests on, where a file gave results and no points."""

from rich.console import Console

from probecast.report.text.console import plain, say
from probecast.results.evaluation import EvaluationRecord
from probecast.results.sampling import Origin

PREDICTED = (
    "No points were seen. Each value is the file's own, and its U is PREDICTED from the sampling below."
)
_ORIGINS: dict[Origin, str] = {
    "file": "from the file",
    "sampling": "given",
    "geometry": "from the geometry",
    "assumed": "ASSUMED",
}


def print_sampling(out: Console, result: EvaluationRecord) -> None:
    """Each feature's facts by their origin. Features that are alike in all of them share their lines."""
    alike: dict[tuple[str, tuple[tuple[Origin, str], ...]], list[str]] = {}
    for name, sampling in result.sampling.items():
        by_origin = {
            origin: "; ".join(
                f"{key} {fact.text}" for key, fact in sampling.facts.items() if fact.origin == origin
            )
            for origin in _ORIGINS
        }
        lines = tuple((origin, facts) for origin, facts in by_origin.items() if facts)
        alike.setdefault((sampling.shape, lines), []).append(name)
    if alike:
        say(out, "\nThe sampling that U is predicted for; `sampling` replaces any of it")
    for (shape, lines), names in alike.items():
        out.print(plain(", ".join(names), "bold") + plain(f": {shape}"), soft_wrap=True)
        for origin, facts in lines:
            say(out, f"  {_ORIGINS[origin]}: {facts}", "yellow" if origin == "assumed" else "dim")
