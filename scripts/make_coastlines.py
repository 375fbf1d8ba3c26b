"""Builds the map's coastlines from Natural Earth's 1:50m land (public domain), as the npm package `world-atlas` has it.

npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
python scripts/make_coastlines.py package/land-50m.json
"""

import gzip
import json
import sys
from pathlib import Path

import numpy as np
import shapely

TARGET = Path(__file__).parent.parent / "app/fairslot/web/coastlines.json.gz"
TOLERANCE_DEGREES = 0.03


def main(source: Path) -> None:
    topology, lines = json.loads(source.read_text()), []
    for arc in topology["arcs"]:
        positions = np.cumsum(arc, axis=0) * topology["transform"]["scale"] + topology["transform"]["translate"]
        simple = shapely.get_coordinates(shapely.LineString(positions).simplify(TOLERANCE_DEGREES))
        hundredths = (simple * 100).round().astype(int)
        lines.append(np.diff(hundredths, axis=0, prepend=0).ravel().tolist())
    TARGET.write_bytes(gzip.compress(json.dumps(lines, separators=(",", ":")).encode(), mtime=0))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
