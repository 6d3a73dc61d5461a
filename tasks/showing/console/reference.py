"""The API's OpenAPI description, as a page that needs nothing from the network."""

from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from tasks.showing.console.page import Page, with_code
from tasks.showing.pages import link, note, sections, table


def reference_page(openapi: Mapping[str, Any]) -> Page:
    bodies = {}
    for path, methods in openapi["paths"].items():
        route = methods["get"]
        rows = [[each["name"], with_code(each.get("description", ""))] for each in route.get("parameters", [])]
        said = Markup("{} {}").format(with_code(route["description"]), link("Try it", path))
        bodies[path] = [note(said), table(["Parameter", "Meaning"], rows)] if rows else [note(said)]
    about = Markup("{} {}").format(with_code(openapi["info"]["description"]), link("openapi.json", "/openapi.json"))
    return Page("API", [note(about), *sections(bodies)])
