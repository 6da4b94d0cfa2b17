"""Build a wheel, and run the demo on it from another folder, with the checkout out of reach."""

import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

USE_THE_WHEEL = """
import runpy, sys
from pathlib import Path

import pickanystats as pa
import pickanystats.data

for module in (pa, pa.data):
    assert Path(module.__file__).is_relative_to(sys.prefix), f"Imported {module.__file__}"
print("Imported", pa.__file__)
for loader in pa.datasets.__all__:
    getattr(pa.datasets, loader)()
runpy.run_path(sys.argv[1], run_name="__main__")
"""


def build_wheel(folder: Path) -> Path:
    """Build by way of a source distribution, so that no stale file in build/ slips in."""
    built = subprocess.run(
        [sys.executable, "-m", "build", "--outdir", folder, ROOT], capture_output=True, text=True
    )
    if built.returncode:
        sys.exit(built.stdout + built.stderr)
    return next(folder.glob("*.whl"))


def install(wheel: Path, prefix: Path) -> Path:
    """Install the wheel in a new environment that borrows our dependencies; return its Python."""
    venv.create(prefix, symlinks=True)
    python = prefix / "bin" / "python"
    pip = [sys.executable, "-m", "pip", "--python", python, "--disable-pip-version-check"]
    subprocess.run([*pip, "install", "--quiet", "--no-deps", "--no-index", wheel], check=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": str(prefix)}))
    # Python does not read the .pth files of a folder added this way: no editable install follows.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))

    expected = {path.relative_to(ROOT) for path in ROOT.glob("pickanystats/**/*.py")}
    expected.add(Path("pickanystats/data/README.md"))  # The data's licences require their notices.
    if missing := sorted(str(path) for path in expected if not (site / path).exists()):
        sys.exit(f"The wheel lacks {', '.join(missing)}. List their package in setup.cfg.")
    return python


def main() -> None:
    """Exit with an error unless the wheel is complete and its demo draws a map."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        python = install(build_wheel(folder / "dist"), folder / "environment")
        demo = ROOT / "vignettes" / "demo.py"
        # -I keeps PYTHONPATH and the current folder off the path.
        if subprocess.run([python, "-I", "-c", USE_THE_WHEEL, demo], cwd=folder).returncode:
            sys.exit("The demo failed on the wheel.")
        if not any(folder.glob("build/*.png")):
            sys.exit("The demo saved no map.")


if __name__ == "__main__":
    main()
