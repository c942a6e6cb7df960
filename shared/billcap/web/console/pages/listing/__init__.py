"""Add a line, edit one, or import a list of them.

Pages that are about no one line are under `/lines/-/`, since any plain word could be a line's name.
"""

from billcap.web.console.pages.listing import lists, one_line  # noqa: F401
