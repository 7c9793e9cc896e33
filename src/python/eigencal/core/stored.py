"""The names under which classes are saved. They belong to the format, and never change."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

Class = TypeVar("Class", bound=type)


class Entry(NamedTuple):
    tag: str
    attributes: dict[str, str]  # By their fields in a file.
    build: Callable[..., Any]


BY_CLASS: dict[type, Entry] = {}
BY_TAG: dict[str, Entry] = {}


def stored(
    tag: str, fields: str, build: Callable[..., Any] | None = None
) -> Callable[[Class], Class]:
    """Lets a file hold the class. Loading builds nothing else, and so runs no code from a file.

    `fields` has a word for each attribute, or "field=attribute" once the code has renamed it. A
    field that is added later needs a default that means the old behaviour.
    """

    def register(kind: Class) -> Class:
        attributes = {each.split("=")[0]: each.split("=")[-1] for each in fields.split()}
        BY_CLASS[kind] = BY_TAG[tag] = Entry(tag, attributes, build or kind)
        return kind

    return register
