"""The examples in the README and the manual.

A `text` block right after an example is its output, and a picture after that is its figure.
"""

import re
from pathlib import Path

from docs.rebuild import reference
from docs.rebuild.running import Outcome, run, save

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = re.compile(
    r"```python\n(?P<code>.*?)```\n"
    r"(?:\n```text\n(?P<output>.*?)\n```\n)?"
    r"(?:\n!\[[^\n]*\]\((?P<picture>[^\n]*)\))?",
    re.DOTALL,
)


def sources() -> list[Path]:
    """Return the pages that are written, not generated."""
    manual = sorted(set(ROOT.glob("docs/*.md")) - {reference.PAGE})
    return [ROOT / "README.md", *manual]


def outcomes(page: Path) -> list[tuple[re.Match[str], Outcome]]:
    """Run a page's examples."""
    examples = list(EXAMPLE.finditer(page.read_text(encoding="utf-8")))
    return list(zip(examples, run([e["code"] for e in examples], page.name), strict=True))


def rebuild(page: Path) -> None:
    """Renew the output and the pictures that the page shows."""
    text = page.read_text(encoding="utf-8")
    for example, outcome in reversed(outcomes(page)):
        if example["picture"]:
            save(outcome.figures[-1], page.parent / example["picture"])
        if example["output"] is not None:
            text = text[: example.start("output")] + outcome.text + text[example.end("output") :]
    page.write_text(text, encoding="utf-8")
