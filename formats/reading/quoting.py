"""Quote the words of a command so that they can be pasted into this platform's shell."""

import re
import shlex
import sys
from collections.abc import Iterable

from ...problem.notation import printable


def for_shell(words: Iterable[str]) -> str:
    return " ".join(map(_for_cmd if sys.platform == "win32" else _for_bash_and_zsh, words))


def _for_bash_and_zsh(word: str) -> str:
    if not word.isprintable():
        return "$'" + "".join(char if char.isprintable() and char not in "'\\!" else _hex(char) for char in word) + "'"
    quoted = shlex.quote(word)
    return f"'{word}'" if quoted.startswith("=") else quoted  # zsh takes =name for a program's path


def _hex(char: str) -> str:
    return "".join(f"\\x{byte:02x}" for byte in char.encode(errors="replace"))


def _for_cmd(word: str) -> str:
    if re.fullmatch(r"[\w./:+-]+", word):
        return word
    if word.count("%") > 1:  # %name% is replaced even in quotes, and ^ escapes only outside them
        return "^%".join(part and _in_double_quotes(part) for part in word.split("%"))
    return _in_double_quotes(word)


def _in_double_quotes(text: str) -> str:
    """A quote is doubled: after \\" cmd.exe would act on & | < > and ^ again."""
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", printable(text)).replace('"', '""') + '"'
