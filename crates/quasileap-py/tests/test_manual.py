"""The Python in the manual and in examples/ runs."""

import doctest
import re
import runpy

import pytest
import quasileap

pytestmark = pytest.mark.filterwarnings("ignore::quasileap.ResultWarning")


@pytest.fixture
def checkout(root, tmp_path, monkeypatch):
    """A scratch folder in which the manual's paths to models are right."""
    for folder in ("examples", "models-sbml"):
        (tmp_path / folder).symlink_to(root / folder)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "page", ["README.md", "docs/tutorial.md", "docs/python.md", "docs/coming-from.md"]
)
def test_the_code_of_a_page_runs(root, checkout, page):
    """A block that needs another tool or a cluster is fenced as `py`, and is passed over."""
    blocks = re.findall(
        r"^```python\n(.*?)^```", (root / page).read_text(), re.DOTALL | re.MULTILINE
    )
    assert blocks
    exec("\n".join(blocks), {"__name__": "__main__"})


def test_the_examples_run(root, checkout, capsys):
    programs = sorted((root / "examples").glob("*.py"))
    assert programs
    for program in programs:
        runpy.run_path(str(program), run_name="__main__")
        assert capsys.readouterr().out


def test_the_package_docstring_is_right():
    assert doctest.testmod(quasileap) == (0, 3)
