"""Each vignette's source, run and written out as Markdown with its output and pictures."""

from pathlib import Path

import jupytext

from docs.rebuild.running import run, save

FOLDER = Path(__file__).resolve().parents[2] / "vignettes"


def sources() -> list[Path]:
    """Return the scripts that are also notebooks."""
    return sorted(path for path in FOLDER.glob("*.py") if b"# %%" in path.read_bytes())


def cells(source: Path) -> list[tuple[bool, str]]:
    """Return whether each cell is code, and its text."""
    return [(cell.cell_type == "code", cell.source) for cell in jupytext.read(source).cells]


def rebuild(source: Path) -> None:
    """Write the vignette's page beside its source."""
    for old in FOLDER.glob(f"figures/{source.stem}-*.png"):
        old.unlink()
    blocks, pictures = [f"<!-- Built from {source.name} by `make vignettes`. -->"], 0
    outcomes = run([text for is_code, text in cells(source) if is_code], source.name)
    for is_code, text in cells(source):
        if not is_code:
            blocks.append(text)
            continue
        blocks.append(f"```python\n{text}\n```")
        outcome = next(outcomes)
        if outcome.text:
            blocks.append(f"```text\n{outcome.text}\n```")
        for figure in outcome.figures:
            pictures += 1
            name = f"figures/{source.stem}-{pictures}.png"
            save(figure, FOLDER / name)
            blocks.append(f"![Figure {pictures}]({name})")
    source.with_suffix(".md").write_text("\n\n".join(blocks) + "\n", encoding="utf-8")
