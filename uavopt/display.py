"""Showing a result as paragraphs and tables: in plain text, or in HTML for a notebook."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from uavopt.errors import plain, plain_lines

_MOST_ROWS = 60  # of a table in a notebook
# These classes keep a notebook from reading the text between two dollar signs as a formula.
_FRAME = '<div class="tex2jax_ignore mathjax_ignore">\n{}\n</div>'
_LEFT = 'style="text-align: left"'


def figure(value: float) -> str:
    """A number to four digits, or to the unit if it has more."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"


_STYLE: dict[str, Any] = {"index": False, "float_format": figure, "na_rep": "-"}


def as_text(parts: Iterable[Any]) -> str:
    """Each part is a paragraph or a DataFrame. Empty ones are left out."""
    texts = [
        part if isinstance(part, str) else part.to_string(**_STYLE) for part in parts if len(part)
    ]
    return plain_lines("\n\n".join(texts))


def as_html(parts: Iterable[Any]) -> str:
    """As `as_text`, and a part may also be a dict of facts. No text is taken for markup."""
    return _FRAME.format("\n".join(_html(part) for part in parts if len(part)))


def _html(part: Any) -> str:
    if isinstance(part, str):
        return "<p>{}</p>".format("<br>".join(map(_escaped, part.split("\n"))))
    if isinstance(part, Mapping):
        rows = (
            f"<tr><th {_LEFT}>{_escaped(name)}</th><td {_LEFT}>{_escaped(fact)}</td></tr>"
            for name, fact in part.items()
        )
        return "<table>\n{}\n</table>".format("\n".join(rows))
    table = part.to_html(escape=True, border=0, max_rows=_MOST_ROWS, **_STYLE)
    return plain_lines(table).replace(" ± ", "&nbsp;±&nbsp;")


def _escaped(text: str) -> str:
    return escape(plain(text))
