"""Attributes that hold others: "People: 120" or a table in a description, OpenStreetMap's tags."""

import re
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from uavopt.model.arrays import Array

_CONTAINERS = ("description", "desc", "cmt", "other_tags")
_MARKUP = {r"</t[dh]>\s*<td[^>]*>": ": ", r"<br\s*/?>|</(tr|p|div|li)>": "\n", "<[^>]*>": ""}
_START = r"""(?:^|[;,|])[\s"]*"""
KEY_AND_NUMBER = re.compile(
    _START + r"""([^\n:=;,|"]{1,60}?)"?\s*(?:=>|[:=：])\s*"?"""
    r"""(\d+(?:[., ]\d+)*)"?\s*(?=$|[;,|(])""",
    re.MULTILINE,
)
# A tag's key may hold a colon, as in "tower:type"=>"communication", and a value a decimal comma.
KEY_AND_TEXT = re.compile(
    _START + r"""([^\n=;,|"]{1,60}(?="=>)|[^\n:=;,|"]{1,60})"?\s*(?:=>|[:=：])[ \t]*"?"""
    r"""((?:[^\n;,|"]|,(?=\d))*)""",
    re.MULTILINE,
)


def columns_within(
    attributes: Mapping[str, Array], pair: re.Pattern[str], is_wanted: Callable[[str], bool]
) -> dict[str, Array]:
    """Each `pair` of a wanted key and a value within the attributes, as columns of their own."""
    found: dict[str, Array] = {}
    is_wanted = cache(is_wanted)
    for name, cells in attributes.items():
        for row, text in enumerate(cells if name.lower() in _CONTAINERS else ()):
            if not isinstance(text, str):
                continue
            for markup, plain_text in _MARKUP.items() if "<" in text else ():
                text = re.sub(markup, plain_text, text, flags=re.IGNORECASE)
            for key, value in pair.findall(text):
                if key not in attributes and is_wanted(key):
                    if key not in found:
                        found[key] = np.full(len(cells), None)
                    found[key][row] = value
    return found
