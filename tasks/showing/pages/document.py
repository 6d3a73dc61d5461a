"""One HTML file that holds its own style and charting library, and may load nothing else."""

import os
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

from markupsafe import Markup

from schemas.errors import InputError

_PAGE = Markup("""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<main>
<h1>{title}</h1>
{body}
</main>
<script>{plotly}</script>
<script>
for (const source of document.querySelectorAll(".chart > script")) {{
  const place = source.parentElement;
  const {{data, layout}} = JSON.parse(source.textContent);
  const config = {{responsive: true, displaylogo: false, modeBarButtons: [["autoScale2d", "resetScale2d", "toImage"]]}};
  Plotly.newPlot(place, data, layout, config);
  place.closest("details")?.addEventListener("toggle", (event) => event.target.open && Plotly.Plots.resize(place));
}}
</script>
</body>
</html>
""")


def write_page(file: Path, title: str, parts: Iterable[Markup]) -> None:
    """The file is replaced in one step, so that nobody opens half a page."""
    from plotly.offline import get_plotlyjs

    style = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    text = _PAGE.format(title=title, style=Markup(style), body=Markup("\n").join(parts), plotly=Markup(get_plotlyjs()))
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
