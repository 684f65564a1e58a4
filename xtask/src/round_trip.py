"""The antimony and python-libsbml packages' part of `cargo xtask round-trip`.

Each argument is a folder with `original.xml` and the files that quasileap wrote from it. Each
step writes its result into the folder, or its complaint into a file that ends in `.error`.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import antimony
import libsbml


class Complaint(Exception):
    """What a package has against a file."""


def as_text(path: Path) -> str:
    antimony.clearPreviousLoads()
    if antimony.loadSBMLFile(str(path)) < 0:
        raise Complaint(antimony.getLastError())
    return str(antimony.getAntimonyString(None))


def as_sbml(path: Path) -> str:
    antimony.clearPreviousLoads()
    if antimony.loadAntimonyFile(str(path)) < 0:
        raise Complaint(antimony.getLastError())
    return str(antimony.getSBMLString(antimony.getMainModuleName()))


def validate(path: Path) -> str:
    document = libsbml.readSBMLFromFile(str(path))
    # In level 3 version 2 these slow checks give only warnings.
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_MODELING_PRACTICE, False)
    document.checkConsistency()
    for index in range(document.getNumErrors()):
        error = document.getError(index)
        if error.isError() or error.isFatal():
            raise Complaint(f"{error.getErrorId()}: {error.getMessage()}")
    return ""


STEPS: list[tuple[str, Callable[[Path], str], str]] = [
    ("original.xml", as_text, "antimony.ant"),
    ("ours.ant", as_sbml, "antimony.xml"),
    ("direct.xml", validate, "direct.valid"),
    ("ours.xml", validate, "ours.valid"),
]


def main() -> None:
    for folder in map(Path, sys.argv[1:]):
        for source, step, target in STEPS:
            try:
                text = step(folder / source)
            except Complaint as complaint:
                text, target = " ".join(str(complaint).split()), f"{target}.error"
            (folder / target).write_text(text, encoding="utf-8", errors="replace")


if __name__ == "__main__":
    main()
