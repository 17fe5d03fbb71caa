"""Mask the passwords in URLs and addresses before they are shown or stored."""

import re
from urllib.parse import unquote

_MASK = "***"
_NEXT_OPTION = r":[\w-]+="  # as in "optuna:storage=URL:trials=5"
_END = rf"""&|{_NEXT_OPTION}|['"](?:[\s,:)\]}}]|$)|$"""
_KEYS = "password|passwd|pwd|passphrase|secret|token|(?:api|access|secret)[_-]?key"
# Users rarely percent-encode a password, so a URL parser would misread it. Each pattern therefore
# matches everything that could be part of the password.
_BEFORE_HOST = r"//[^:/\s\[]*:(?P<secret>(?:(?!://).)*)@"
_PATTERNS = [
    re.compile(pattern, re.IGNORECASE | re.DOTALL)
    for pattern in (
        rf"(?:{_KEYS})\d?(?:=|%3D)(?P<secret>.+?)(?={_END})",
        _BEFORE_HOST,
        # The next two match a URL that lacks its host, and an address that lacks its scheme.
        rf"""://[^:/\s\[@]*(?!{_NEXT_OPTION}):(?!\d*(?:[/?:,\s'")]|$))(?P<secret>[^/\s@'"]+)""",
        r"""(?:^|(?<=[\s='"]))[\w.%+-]+:(?![\w-]+=|[/\\])(?P<secret>\S+)@""",
    )
]


class Address(str):
    """A URL that does not show its password in a `repr`."""

    def __repr__(self) -> str:
        return repr(mask_passwords(str(self)))


def mask_passwords(text: str) -> str:
    """Return the text with the password of each URL replaced by asterisks."""
    for pattern in _PATTERNS:
        text = pattern.sub(_masked, text)
    return text


def mask_password_of(message: str, url: str) -> str:
    """Mask the password of `url` in a library's message, even if only a part of it is quoted."""
    secrets = [match["secret"] for pattern in _PATTERNS for match in pattern.finditer(url)]
    pieces = {piece for secret in secrets for piece in (secret, *re.split("[@:/?#]", secret))}
    pieces |= set(map(unquote, pieces))
    for piece in sorted(filter(None, pieces), key=len, reverse=True):
        message = re.sub(rf"(?<![^\W_]){re.escape(piece)}(?![^\W_])", _MASK, message)
    return mask_passwords(message)


def split(separator: str, text: str) -> list[str]:
    """Split like `re.split`, but never inside the password that precedes a URL's host."""
    blanked = re.sub(_BEFORE_HOST, lambda match: "*" * len(match[0]), text)
    cuts = [0, *(end for match in re.finditer(separator, blanked) for end in match.span()), None]
    return [text[start:stop] for start, stop in zip(cuts[::2], cuts[1::2], strict=True)]


def _masked(match: re.Match[str]) -> str:
    start, stop = match.span("secret")
    return match.string[match.start() : start] + _MASK + match.string[stop : match.end()]
