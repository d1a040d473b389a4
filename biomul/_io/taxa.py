"""What the numbers and TRANSLATE keys in a NEXUS tree stand for."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from biomul._trees.tree import canonical


def listed_taxa(lines: list[list[str]], n_taxa: int | None) -> list[str] | None:
    """The taxa of TAXLABELS, given its words by line; None if they cannot be told apart."""
    words = [word for line in lines for word in line]
    if n_taxa in (None, len(words)):
        return words
    return [" ".join(line) for line in lines] if len(lines) == n_taxa else None


def matrix_taxa(
    words: Iterable[tuple[str, bool]], n_taxa: int | None, n_sites: int | None
) -> list[str] | None:
    """The taxa of a MATRIX, given its words and whether each starts a line; None if unclear.

    Either every line starts with a taxon, or each taxon is followed by all its sites.
    """
    by_line: dict[str, None] = {}
    by_length, sites_due = [], 0
    for word, starts_line in words:
        if starts_line or not by_line:
            by_line[word] = None
        if sites_due <= 0:
            by_length.append(word)
        sites_due = (n_sites or 0) if sites_due <= 0 else sites_due - len(word)
    if n_taxa in (None, len(by_line)):
        return list(by_line)
    return by_length if len(by_length) == n_taxa and sites_due == 0 else None


def translator(table: dict[str, str], taxa: list[str] | None) -> Callable[[str], str]:
    """From a leaf's token to its name. Raises ``KeyError`` for a number that has none."""
    listed = set(map(canonical, taxa or ()))
    # Case does not count in NEXUS, unless the file itself lists names that differ in no more.
    spellings: dict[str, set[str]] = {}
    for name in taxa or table.values():
        spellings.setdefault(canonical(name).casefold(), set()).add(name)
    folded = {key: names.pop() for key, names in spellings.items() if len(names) == 1}
    table = {
        key: name if canonical(name) in listed else folded.get(canonical(name).casefold(), name)
        for key, name in table.items()
    }
    folded |= {canonical(key).casefold(): name for key, name in table.items()}
    translated = set(map(canonical, table.values()))
    known = translated | listed

    def translate(token: str) -> str:
        if token in table or canonical(token) in known:
            return table.get(token, token)
        if not (token.isascii() and token.isdigit()):
            return folded.get(canonical(token).casefold(), token)
        if not known and taxa is not None:
            return token
        if not taxa or len(token) > 12 or not 1 <= int(token) <= len(taxa):
            raise KeyError(token)
        if canonical(taxa[int(token) - 1]) in translated:  # the table numbers the taxa otherwise
            raise KeyError(token)
        return taxa[int(token) - 1]

    return translate
