"""Rebuild the reference, the vignettes, and the output and pictures of the other pages.

Names on the command line, such as `README` or `takane_1998`, rebuild only those.
"""

import sys

from docs.rebuild import pages, reference, vignettes

for source in [*pages.sources(), *vignettes.sources()]:
    if source.stem in sys.argv or len(sys.argv) == 1:
        print(source.relative_to(pages.ROOT))
        (pages if source.suffix == ".md" else vignettes).rebuild(source)
reference.PAGE.write_text(reference.text(), encoding="utf-8")
