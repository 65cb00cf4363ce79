"""Self-contained HTML pages with plots, in which users' text stays text."""

from host_tools.pages.figures import new_plot
from host_tools.pages.render import render_page

__all__ = ["new_plot", "render_page"]
