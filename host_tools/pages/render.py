"""Fills a package's Jinja template."""

import math

import jinja2

from host_tools.pages.figures import picture_uri, plot_uri
from probe.version import VERSION


def render_page(package: str, template: str, **context: object) -> str:
    """Render the file `template` of `package`, with everything in `context` escaped.

    The template extends "page.html" (blocks `title`, `style` and `body`) and may import the macros of "parts.html".
    The filter `number(digits)` prints a dash for a value that was not measured.
    """
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name, ".") for name in (package, "host_tools.pages")]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(plot_uri=plot_uri, picture_uri=picture_uri, number=_number)
    page = environment.get_template(template).render(version=VERSION, **context)
    # A file name that is not UTF-8 holds surrogates, which cannot be written.
    return page.encode(errors="replace").decode()


def _number(value: float | None, digits: int = 3) -> str:
    return "\N{EN DASH}" if value is None or math.isnan(value) else f"{value:.{digits}f}"
