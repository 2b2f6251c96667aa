"""Results without points: synthetic CALYPSO tables, and a QIF file with its points taken out."""

import re

CHR = (
    "planid partnb id type idsymbol actual nominal uppertol lowertol deviation featureid mmc datumAid datumBid "
    "datumCid unit"
)
FET = (
    "planid partnb id type idsymbol x y z nx ny nz diameter expansionA expansionB len ioSign numberOfPoints form "
    "referenceSystemName nom_x nom_y nom_z"
)
HDR = "planid partnb date devicegroup lengthunit temperatureworkpiece"


def result(name, symbol, feature, actual, nominal=0.0, upper=0.01, lower=0.0, **cells):
    keys = {"id": name, "idsymbol": symbol, "featureid": feature, "actual": actual, "nominal": nominal}
    return keys | {"uppertol": upper, "lowertol": lower} | cells


def element(name, kind, place, axis=(0, 0, 1), **cells):
    vectors = zip(("x", "y", "z", "nx", "ny", "nz"), map(float, (*place, *axis)), strict=True)
    return {"id": name, "type": kind, "referenceSystemName": "Base", **dict(vectors), **cells}


def write_tables(folder, results, elements=None, header=None, *, comma=False, encoding="utf-8"):
    """Write the tables that are given, and return the path of the _chr one."""

    def cell(value):
        return f"{value:.7f}".replace(".", "," if comma else ".") if isinstance(value, float) else str(value)

    tables = {
        "chr": (CHR, results),
        "fet": (FET, elements),
        "hdr": (HDR, None if header is None else [header]),
    }
    for kind, (headings, rows) in tables.items():
        if rows is not None:
            whole = ({"planid": "plate", "partnb": 1} | row for row in rows)
            lines = [
                headings.split(),
                *([cell(row.get(key, "")) for key in headings.split()] for row in whole),
            ]
            text = "".join("\t".join(line).rstrip("\t") + "\r\n" for line in [*lines, ["END"]])
            (folder / f"plate_{kind}.txt").write_bytes(text.encode(encoding))
    return folder / "plate_chr.txt"


def without_points(text):
    """A QIF document without its point sets, and without any reference to them."""
    return re.sub(r"<(PointList|MeasuredPointSets)\b.*?</\1>", "", text, flags=re.DOTALL)
