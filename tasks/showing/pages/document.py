"""One HTML file that holds its own style and charting library, and may load nothing else."""

import os
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from schemas.errors import InputError

_TEMPLATES = Environment(loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined)


def asset(name: str) -> str:
    """The text of `style.css`, `page.js` or `plotly.js`."""
    if name == "plotly.js":
        from plotly.offline import get_plotlyjs

        return get_plotlyjs()
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def write_page(file: Path, title: str, parts: Iterable[Markup]) -> None:
    """The file is replaced in one step, so that nobody opens half a page."""
    text = _TEMPLATES.get_template("page.html").render(
        title=title,
        body=Markup("\n").join(parts),
        style=Markup(asset("style.css")),
        plotly=Markup(asset("plotly.js")),
        script=Markup(asset("page.js")),
    )
    require_writable(file)
    draft = file.with_name(f".{file.name}.{os.getpid()}")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_text(text, encoding="utf-8")
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}") from None


def require_writable(file: Path) -> None:
    """Refuse to put a page in place of a folder, or of a store or other file named by mistake."""
    try:
        if file.is_dir():
            raise InputError(f"Cannot write {file}: it is a folder")
        if file.exists() and file.suffix.lower() not in (".html", ".htm") and not _is_page(file):
            raise InputError(f"Cannot write {file}: it exists and is not an HTML file")
        if (folder := next(each for each in file.absolute().parents if each.exists())).is_file():
            raise InputError(f"Cannot write {file}: {folder} is not a folder")
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}") from None


def _is_page(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as opened:
        return opened.read(15).lower() in (b"", b"<!doctype html>")
