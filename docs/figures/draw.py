"""Redraw the pictures of plots.md. Each is the figure made by the code block above it."""

import re
from io import BytesIO
from pathlib import Path

import matplotlib as mpl
from matplotlib import pyplot
from PIL import Image

DOCS = Path(__file__).resolve().parents[1]
ILLUSTRATED_BLOCK = re.compile(r"```python\n([^`]*)```\s*!\[.*\]\((.*)\)")

mpl.use("Agg")
names: dict[str, object] = {}
for code, picture in ILLUSTRATED_BLOCK.findall((DOCS / "plots.md").read_text(encoding="utf-8")):
    exec(code, names)
    full_colour = BytesIO()
    pyplot.savefig(full_colour, dpi=110, bbox_inches="tight")
    pyplot.close()
    # A palette makes the file a third of the size.
    small = Image.open(full_colour).convert("RGB").quantize(dither=Image.Dither.NONE)
    small.save(DOCS / picture, optimize=True)
    print(picture)
