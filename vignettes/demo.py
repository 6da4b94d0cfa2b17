"""Choose a model for the soft drinks of DeSarbo and Cho (1989), and draw its map."""

from pathlib import Path

import pickanystats as pa

drinks = pa.datasets.load_soft_drinks()
choice = pa.select_model(drinks, dims=range(3))
print(choice, choice.results.summary(), sep="\n\n")

picture = Path("build", "soft_drinks.png").resolve()
picture.parent.mkdir(exist_ok=True)
choice.results.plot().figure.savefig(picture, dpi=150, bbox_inches="tight")
print(f"\nThe map is in {picture}")
