"""What a scene or plugin is called."""

import re


def name_of_class(title: str) -> str:
    """A class's name, in lower case with hyphens: `FindMe` is `find-me`."""
    words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "-", title)
    return canonical_name(words).strip("-")


def canonical_name(text: str) -> str:
    """A scene's or plugin's name as it is looked up, however it was typed: `Find_Me` is `find-me`."""
    return text.lower().replace("_", "-")
