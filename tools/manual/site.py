"""Build the docs as a site, with Sphinx. Any warning, such as a broken link, fails the build.

The pages are plain Markdown. What only Sphinx understands is added to a copy of them.
"""

import re
import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

from numpy.typing import ArrayLike
from sphinx.application import Sphinx
from sphinx.util.typing import stringify_annotation

from . import reference
from .pages import PAGES, ROOT, contents, links, name_of

_PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
_SETTINGS = {
    "project": _PROJECT["name"],
    "release": _PROJECT["version"],
    "extensions": ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"],
    "myst_heading_anchors": 4,
    "default_role": "py:obj",  # a name in backticks is linked, if the reference has it
    "smartquotes": False,  # they would turn --flag into a dash
    "autodoc_default_options": {"members": True, "undoc-members": True, "show-inheritance": True},
    "autodoc_member_order": "bysource",
    "autodoc_preserve_defaults": True,
    "napoleon_use_ivar": True,
    "add_module_names": False,
    "python_use_unqualified_type_names": True,
    "python_maximum_signature_line_length": 80,
    "toc_object_entries_show_parents": "hide",
    "html_theme": "furo",
    "html_title": f"{_PROJECT['name']} {_PROJECT['version']}",
    "html_show_copyright": False,
    "html_copy_source": False,
    "html_static_path": [str(Path(__file__).with_name("static"))],
    "html_css_files": ["site.css"],
}


def stage(folder: Path) -> None:
    """Lay out the pages as they are in the project, with what they link to, and the reference."""
    for page in PAGES[1:]:
        _stage_page(page, folder / name_of(page), folder)
    _stage_page(PAGES[0], folder / "index.md", folder)
    with (folder / "index.md").open("a", encoding="utf-8") as home:
        for caption, names in contents(PAGES[0].read_text("utf-8")).items():
            home.write(_menu(names, caption))

    generated = dict(reference.site_pages())
    for name, text in generated.items():
        _write(folder / "docs" / "api" / name, text)
    menu = _menu([f"api/{name}" for name in generated])
    _write(folder / name_of(reference.INDEX), reference.index(reference.place_on_site) + menu)


def _stage_page(page: Path, copy: Path, folder: Path) -> None:
    text = page.read_text("utf-8")
    _write(copy, re.sub(r"(\]\((?:\.\./)+)README\.md", r"\1index.md", text))
    for name, _ in links(text):
        source = (page.parent / name).resolve()
        if not source.is_file() or source in PAGES:
            continue  # Sphinx reports what is missing
        target = folder / name_of(source)
        if source.suffix == ".md":  # a table of results: it has no title, and is in no menu
            title = f"---\norphan: true\nhide-toc: true\n---\n# {source.parts[-3]}: {source.stem}"
            _write(target, f"{title}\n\n{source.read_text('utf-8')}")
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)


def _menu(names: list[str], caption: str = "") -> str:
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    return "\n".join(["\n```{toctree}", *options, "", *names, "```\n"])


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")


def _keep_bars(*arguments: object) -> None:
    """Docstrings write |λ| for a size, which reStructuredText would take for a substitution."""
    *_, lines = arguments
    for place, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[place] = re.sub(r"(?<![\w`])\|(?=[^\s|][^|]*\|)", r"\\|", line)


def _name_array_like(*arguments: object) -> tuple[str, str] | None:
    """A signature would spell out NumPy's ArrayLike, as three lines of private types."""
    *_, signature, result = arguments
    spelt_out = stringify_annotation(ArrayLike, "smart")
    return (signature.replace(spelt_out, "ArrayLike"), result) if signature else None


def build(source: Path, site: Path) -> bool:
    """Whether the site was built without a warning."""
    with tempfile.TemporaryDirectory() as scratch:
        sphinx = Sphinx(
            *(source, None, site, scratch, "html", dict(_SETTINGS)),
            status=None,
            warning=sys.stderr,
            warningiserror=True,
        )
        sphinx.connect("autodoc-process-docstring", _keep_bars)
        sphinx.connect("autodoc-process-signature", _name_array_like)
        sphinx.build(force_all=True)
    return not sphinx.statuscode


def main(site: Path) -> None:
    shutil.rmtree(site, ignore_errors=True)
    with tempfile.TemporaryDirectory() as folder:
        stage(Path(folder))
        if not build(Path(folder), site):
            raise SystemExit("the site has the faults above")
    print(f"wrote {site / 'index.html'}")


if __name__ == "__main__":
    main(ROOT / "build" / "site")
