"""What customers are told, in each language."""

from typing import NamedTuple

from aws_lambda_powertools.event_handler import Response

from billcap.config.configuration import Configuration
from billcap.config.languages.naming import language_code, languages_offered
from billcap.config.languages.phrasebook import Phrasebook, first_with, phrasebooks_for
from billcap.config.texts import built_in_texts
from billcap.services.notices.alerts import Alert
from billcap.services.notices.gsm import parts
from billcap.services.notices.samples import sample
from billcap.services.notices.sms_fit import doubts
from billcap.web.console.pages.setup.terms import newest
from billcap.web.console.routes import Visit, route


class _Shown(NamedTuple):
    alert: Alert
    parts: int
    languages: dict[str, str]  # that each piece is in
    is_own: bool


@route("GET", "/setup/texts", "read")
def list_texts(visit: Visit) -> Response[str]:
    configuration = newest(visit)
    asked = visit.query.get("language") or configuration.default_language
    language = language_code(asked, configuration)
    books = phrasebooks_for(configuration, language)
    return visit.show(
        "setup/texts.html",
        language=language,
        default=configuration.default_language,
        offered=languages_offered(configuration),
        doubts=list(doubts(configuration, language)),
        is_translated=not books[0].is_english and bool(books[0].texts.keys() - books[0].own_texts),
        texts={name: _shown(configuration, books, name) for name in built_in_texts()},
    )


def _shown(configuration: Configuration, books: list[Phrasebook], name: str) -> _Shown:
    alert = Alert(*(sample(configuration, books, name, piece) for piece in Alert._fields))
    languages = {piece: first_with(books, name, piece).language for piece in Alert._fields}
    is_own = any((name, piece) in books[0].own_texts for piece in Alert._fields)
    return _Shown(alert, parts(alert.sms), languages, is_own)
