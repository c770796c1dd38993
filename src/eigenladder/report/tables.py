"""A table of text cells, and its CSV, Markdown and LaTeX forms. Text stays text in each."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from eigenladder.machine.atomic import write_text
from eigenladder.report.latex import as_latex

_LONG, _HEAD, _TAIL = 100, 15, 5  # rows


@dataclass(frozen=True)
class Cell:
    text: str
    printed: str = ""  # the paper's entry in this place
    verdict: str = ""

    @property
    def agreeing(self) -> list[tuple[str, bool]]:
        """The text in runs, each marked if its digits agree with the printed ones."""
        runs = []
        parts = (re.split(r"(?<=\d)(?=[-+])", text) for text in (self.text, self.printed))
        for ours, theirs in zip(*parts, strict=False):
            pairs = enumerate(zip(ours, theirs, strict=False))
            length = next((k for k, (a, b) in pairs if a != b), min(len(ours), len(theirs)))
            runs += [(ours[:length], True), (ours[length:], False)]
        return runs if "".join(run for run, _ in runs) == self.text else [(self.text, False)]


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    header: list[str]
    rows: list[list[Cell]]

    @classmethod
    def of(cls, name: str, caption: str, columns: dict[str, list[str]]) -> "Table":
        """From columns of text, leaving out those that are empty."""
        filled = {title: cells for title, cells in columns.items() if any(cells)}
        return cls(
            name,
            caption,
            list(filled),
            [[Cell(text) for text in row] for row in zip(*filled.values(), strict=True)],
        )

    @property
    def shortened(self) -> "Table":
        """For a screen: of a long table, only the first and last rows."""
        if len(self.rows) <= _LONG:
            return self
        rows = [*self.rows[:_HEAD], [Cell("…")] * len(self.header), *self.rows[-_TAIL:]]
        caption = f"{self.caption} ({_HEAD + _TAIL} of {len(self.rows):,} rows; the CSV has all)"
        return Table(self.name, caption, self.header, rows)

    @property
    def lines(self) -> list[list[str]]:
        return [self.header, *([cell.text for cell in row] for row in self.rows)]

    @property
    def is_prose(self) -> list[bool]:
        """For each column: does it hold sentences, which wrap and align left?"""
        return [
            any(len(text) > 30 and " " in text for text in column[1:])
            for column in zip(*self.lines, strict=True)
        ]


def as_csv(table: Table) -> str:
    def guarded(text: str) -> str:
        """A spreadsheet would run text that looks like a formula."""
        is_number = re.fullmatch(r"[-+]?[\d.]+(e[-+]\d+)?([-+][\d.]+(e[-+]\d+)?i)?", text)
        return f"'{text}" if text[:1] in tuple("=+-@\t\r") and not is_number else text

    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(guarded, line) for line in table.lines)
    return stream.getvalue()


def as_markdown(table: Table) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|$&~#])", r"\\\1", text).replace("\n", " ")

    header, *rows = ("| " + " | ".join(map(escaped, line)) + " |" for line in table.lines)
    rule = "|" + "".join(":--|" if prose else "--:|" for prose in table.is_prose)
    return "\n".join([escaped(table.caption), "", header, rule, *rows, ""])


def write_table(table: Table, folder: Path) -> None:
    latex = as_latex(table.caption, table.lines, table.is_prose)
    for suffix, text in (("csv", as_csv(table)), ("md", as_markdown(table)), ("tex", latex)):
        write_text(folder / f"{table.name}.{suffix}", text)
