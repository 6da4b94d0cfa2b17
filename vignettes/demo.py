"""Map the soft drinks of DeSarbo and Cho (1989) from two of their features."""

from pathlib import Path

import pickanystats as pa

drinks = pa.datasets.load_soft_drinks()
result = pa.fit("choice ~ unfold(dim=2) + objects(cola + diet)", drinks)
print(result.summary())

picture = Path("build", "soft_drinks.png").resolve()
picture.parent.mkdir(exist_ok=True)
result.plot().figure.savefig(picture, dpi=150, bbox_inches="tight")
print(f"\nThe map is in {picture}")
