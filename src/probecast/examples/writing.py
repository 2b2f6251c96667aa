"""What the demos share to write their input files."""

import io
from collections.abc import Iterable
from pathlib import Path

from probecast.files import write_whole

_LABORATORY = """\
name = "Example Laboratory (synthetic)"
address = "1 Sample Road, Exampletown"
country = "GB"
logo = "logo.png"
traceability = "To the metre, through calibrated length standards."
approved_by = "The head of the laboratory"
"""


def copy_files(module_file: str, folder: Path) -> None:
    """Copy the data files that lie beside a demo's module."""
    for path in sorted(Path(module_file).parent.iterdir()):
        if path.is_file() and path.suffix not in (".py", ".pyc"):
            write_whole(folder / path.name, path.read_bytes())


def write_synthetic(
    path: Path, what: str, header: str, rows: Iterable[str], remarks: Iterable[str] = ()
) -> None:
    """Write a table whose first line says that it is made up."""
    write_whole(
        path, "\n".join([f"# Synthetic {what}", *(f"# {text}" for text in remarks), header, *rows, ""])
    )


def write_laboratory(folder: Path) -> None:
    """Write the file of a made-up laboratory, and its logo: a probe that touches a surface."""
    from PIL import Image, ImageDraw

    write_whole(folder / "laboratory.toml", _LABORATORY)
    logo, content = Image.new("RGB", (480, 200), "white"), io.BytesIO()
    pen = ImageDraw.Draw(logo)
    pen.rectangle((0, 170, 479, 199), fill="#1d2733")
    pen.polygon([(320, 0), (400, 0), (366, 110), (354, 110)], fill="#8794a3")
    pen.ellipse((322, 94, 398, 170), fill="#b2182b")
    logo.save(content, "PNG")
    write_whole(folder / "logo.png", content.getvalue())
