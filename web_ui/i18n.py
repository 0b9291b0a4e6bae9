"""English and Chinese. Each part keeps a catalogue of its own, and they are merged at start-up."""

from functools import cache
from io import BytesIO
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from babel.support import NullTranslations, Translations
from flask import Flask, request
from flask_babel import Babel, Domain, get_locale

from procedures import labels
from procedures.messages import Message
from web_ui import wording
from web_ui.access import config

LANGUAGES = {"en": "English", "zh": "中文"}
LANGUAGE_COOKIE = "language"
CATALOGUES = Path(__file__).parent / "translations"


@cache
def translations(code: str) -> NullTranslations:
    merged = Catalog(locale=code, fuzzy=False)
    for path in sorted((CATALOGUES / code).glob("*.po")):
        with path.open("rb") as file:
            for message in read_po(file):
                if message.id:
                    merged[message.id] = message
    compiled = BytesIO()
    write_mo(compiled, merged)
    compiled.seek(0)
    return Translations(compiled)


def language() -> str:
    """The request's language, or the one that `flask_babel.force_locale` has set."""
    locale = get_locale()
    return str(locale.language) if locale else "en"


def say(message: Message | str | None, code: str | None = None) -> str:
    """A message as plain text, in the language `code` or else the request's."""
    if not isinstance(message, Message):
        return message or ""
    values = {
        name: say(value, code) if isinstance(value, Message) else value
        for name, value in message.values.items()
    }
    template = translations(code or language()).gettext(message.template)
    return template % values if message.template else ""


class _Merged(Domain):  # type: ignore[misc]
    def get_translations(self) -> NullTranslations:
        return translations(language())


def _choose() -> str:
    chosen = request.cookies.get(LANGUAGE_COOKIE, "")
    if chosen in LANGUAGES:
        return chosen
    if configured := config().web.language:
        return configured
    asked = (tag.lower().partition("-")[0] for tag, _ in request.accept_languages)
    return next((code for code in asked if code in LANGUAGES), "en")


def install(app: Flask) -> None:
    Babel(app, locale_selector=_choose).domain_instance = _Merged()
    app.jinja_env.policies["ext.i18n.trimmed"] = True
    app.jinja_env.filters.update(say=say, label=lambda member: say(labels.label(member)))
    app.jinja_env.globals.update(
        labels=labels, wording=wording, language=language, LANGUAGES=LANGUAGES
    )
