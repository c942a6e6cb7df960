"""Set-up: the configuration in words, what a use would cost, and changing prices."""

from billcap.web.console.pages.setup import keys, proposals, quotes, reratings, terms, texts  # noqa: F401
