"""Print pip constraints that pin each requirement in setup.cfg to its lower bound."""

import sys
from configparser import ConfigParser
from pathlib import Path


def main() -> None:
    """Exit with an error if a library that users install has no lower bound."""
    setup = ConfigParser()
    setup.read(Path(__file__).resolve().parents[1] / "setup.cfg", encoding="utf-8")
    listed = setup["options"]["install_requires"] + setup["options.extras_require"]["parquet"]
    for requirement in listed.split():
        if ">=" not in requirement:
            sys.exit(f"{requirement} has no lower bound in setup.cfg.")
        print(requirement.replace(">=", "=="))


if __name__ == "__main__":
    main()
