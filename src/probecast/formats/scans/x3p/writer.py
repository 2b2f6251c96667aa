"""Writing a height map as X3P."""

import hashlib
import io
import zipfile
from pathlib import Path

import numpy as np

from probecast.files import write_whole
from probecast.topography.grids import HeightMap

_AXIS = "<AxisType>{}</AxisType><DataType>D</DataType><Increment>{!r}</Increment><Offset>{!r}</Offset>"
_MAIN = """<?xml version="1.0" encoding="UTF-8"?>
<p:ISO5436_2 xmlns:p="http://www.opengps.eu/2008/ISO5436_2">
  <Record1>
    <Revision>ISO5436 - 2000</Revision>
    <FeatureType>SUR</FeatureType>
    <Axes>
      <CX>{x}</CX>
      <CY>{y}</CY>
      <CZ>{z}</CZ>
    </Axes>
  </Record1>
  <Record3>
    <MatrixDimension><SizeX>{columns}</SizeX><SizeY>{rows}</SizeY><SizeZ>1</SizeZ></MatrixDimension>
    <DataLink>
      <PointDataLink>bindata/data.bin</PointDataLink>
      <MD5ChecksumPointData>{checksum}</MD5ChecksumPointData>
    </DataLink>
  </Record3>
  <Record4><ChecksumFile>md5checksum.hex</ChecksumFile></Record4>
</p:ISO5436_2>
"""


def write_x3p(path: Path | str, height_map: HeightMap) -> None:
    """Heights as float64, and missing points as NaN. The same map always gives the same bytes."""
    rows, columns = height_map.heights.shape
    data = (np.asarray(height_map.heights, dtype=float) / 1e3).astype("<f8", copy=False).tobytes()
    x, y = (
        _AXIS.format("I", float(pitch) / 1e3, float(origin) / 1e3)
        for pitch, origin in zip(height_map.pitch, height_map.origin, strict=True)
    )
    z = _AXIS.format("A", 1.0, 0.0)
    main = _MAIN.format(x=x, y=y, z=z, columns=columns, rows=rows, checksum=_md5(data)).encode()
    members = {
        "main.xml": main,
        "md5checksum.hex": f"{_md5(main)} *main.xml\n".encode(),
        "bindata/data.bin": data,
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=1)
    write_whole(Path(path), packed.getvalue())


def _md5(data: bytes) -> str:
    return hashlib.md5(data, usedforsecurity=False).hexdigest()
