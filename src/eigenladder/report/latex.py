"""Tables as LaTeX that needs only booktabs, and fits the text width of the article class."""

import re

_GREEK = {
    "λ": "lambda",
    "ξ": "xi",
    "γ": "gamma",
    "π": "pi",
    "ω": "omega",
    "σ": "sigma",
    "ρ": "rho",
    "Δ": "Delta",
}
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},
    **{digit: f"$_{value}$" for value, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{character: f"${character}$" for character in "<>|"},
    **{character: f"{{{character}}}" for character in "[]*"},  # after \\ they would be options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "√": r"$\surd$",
    "²": "$^2$",
    "−": "$-$",
    "×": r"$\times$",
    "–": "--",
    "\n": " ",
}
_PLAIN_LETTERS = re.compile(r"[ -~À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿ]")

# In points. The text is 345 wide; a digit of \footnotesize takes 4.25, a capital about 6.5.
_PAGE, _CHARACTER, _CAPITAL, _GAP = 340, 4.4, 6.6, 8
_NARROWEST_PROSE = 90


def as_latex(caption: str, lines: list[list[str]], is_prose: list[bool]) -> str:
    """One box, with the caption as a comment. Columns that do not fit go on in a further part."""
    widths = [
        _GAP + (_NARROWEST_PROSE if prose else max(map(_width, column)))
        for column, prose in zip(zip(*lines, strict=True), is_prose, strict=True)
    ]
    tabulars = []
    for part in _parts(widths, _key_columns(lines)):
        spare = (_PAGE - sum(widths[k] for k in part)) / max(sum(is_prose[k] for k in part), 1)
        wrapped = f"p{{{_NARROWEST_PROSE + spare:.0f}pt}}"
        header, *rows = (" & ".join(_escaped(line[k]) for k in part) + r" \\" for line in lines)
        columns = "".join(wrapped if is_prose[k] else "r" for k in part)
        body = [r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
        tabulars.append("\n".join([rf"\begin{{tabular}}{{{columns}}}", *body, r"\end{tabular}"]))
    return "\n".join(
        [
            f"% {_escaped(' '.join(caption.split()))}",
            rf"\noindent{{\footnotesize\setlength{{\tabcolsep}}{{{_GAP // 2}pt}}%",
            r"\begin{tabular}{@{}l@{}}",
            " \\\\ \\addlinespace\n".join(tabulars),
            "\\end{tabular}}\n",
        ]
    )


def _parts(widths: list[float], keys: int) -> list[list[int]]:
    """The columns of each part. Every part repeats the first `keys`."""
    parts = [list(range(keys))]
    for column in range(keys, len(widths)):
        if len(parts[-1]) > keys and sum(widths[k] for k in [*parts[-1], column]) > _PAGE:
            parts.append(list(range(keys)))
        parts[-1].append(column)
    return parts


def _key_columns(lines: list[list[str]]) -> int:
    """How many leading columns it takes to tell the rows apart, up to three."""
    counts = range(1, min(len(lines[0]), 3) + 1)
    return next((n for n in counts if len({tuple(line[:n]) for line in lines}) == len(lines)), 1)


def _width(text: str) -> float:
    return sum(_CAPITAL if c.isupper() or c in "+mw√" else _CHARACTER for c in text)


def _escaped(text: str) -> str:
    return "".join(
        _LATEX.get(c) or (c if _PLAIN_LETTERS.match(c) else f"(U+{ord(c):04X})") for c in text
    )
