"""Text for people, kept apart from its values so that the touchscreen can translate it."""

from __future__ import annotations

import msgspec


class Message(msgspec.Struct, frozen=True, omit_defaults=True):
    """An English gettext template with `%(name)s` fields. A literal percent sign is `%%`.

    The template must be a string literal: the translation test finds it in the source.
    """

    template: str
    values: dict[str, str | int | float | Message] = {}

    def __str__(self) -> str:
        return self.template % self.values


Values = dict[str, str | int | float | Message]


def verbatim(text: str) -> Message:
    """Text that has no translation."""
    return Message(text.replace("%", "%%"))


class BadInput(ValueError):
    """A request that cannot be met. The command line prints it as one line and exits with 2."""

    def __init__(self, message: Message | str) -> None:
        """Give a `Message` wherever the touchscreen can show the error."""
        super().__init__(str(message))
        self.message = message if isinstance(message, Message) else verbatim(message)


def quoted(text: str, most: int = 60) -> str:
    """A user's text for an error line: in quotes, short, and harmless to a terminal."""
    shown = "".join(char if char.isprintable() else "?" for char in text[:most])
    return f"'{shown}...'" if len(text) > most else f"'{shown}'"
