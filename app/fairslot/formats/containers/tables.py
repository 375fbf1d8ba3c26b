"""A table whose columns have been matched to fields: its rows of data, its cells, and the faults found in them."""

import dataclasses
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from fairslot.core.errors import Fault, counted, listed, refuse
from fairslot.schemas.faults import MAX_FAULTS, Cell, Parameter

from ..cells.values import are_plain_labels, is_blank, label, require_value
from ..rows import Row, Sheet, fail, shown

T = TypeVar("T")
Key = TypeVar("Key", bound=Hashable)

_SAMPLE_ROWS, _MOST_COLUMNS = 50, 500
_NOTE = re.compile(r"#|//|(grand )?total\b|\S+\s+\S|[-=_*+]{3}", re.IGNORECASE)
_TOTAL = re.compile(r"((\S+ )?(sub-?)?totals?|sum):?", re.IGNORECASE)
_REMARK = re.compile(r"\(.*\)|\[.*\]|[\s_](utc|z|gmt|local)$|^[a-z]+:(?=[a-z])")


def plain(header: str) -> str:
    """A header without case, punctuation, a namespace or a remark such as "(UTC)"."""
    header = header[:100].casefold()
    return re.sub(r"[\W_]", "", _REMARK.sub("", header) or header)


def pairs_of(text: str | None, parameter: str) -> list[tuple[str, str]]:
    """The parts of `a:b,c:d`."""
    parts = [part.partition(":") for part in (text or "").split(",") if part.strip()]
    if not all(colon for _, colon, _ in parts):
        fail(f"Write {parameter} as name:value pairs, separated by commas.", parameter=parameter)
    return [(name.strip(), value.strip()) for name, _, value in parts]


@dataclass
class Table:
    """A sheet whose columns have been matched to fields, with the faults that reading it has found so far."""

    sheet: Sheet
    header: Row | None
    columns: dict[str, int]
    faults: list[Fault]
    ties: dict[str, list[int]] = dataclasses.field(default_factory=dict)
    """The fields for which several columns have equally good headers. `columns` has the first of them."""
    added: dict[int, str] = dataclasses.field(default_factory=dict)
    """What to call each column that the file itself does not have."""
    answers: Mapping[str, str] = dataclasses.field(default_factory=dict)
    asked: list[Fault] = dataclasses.field(default_factory=list)

    def ask(self, name: str, doubt: str, **choices: str) -> str:
        """The caller's answer to a doubt about rows. With none it notes the question, and reading goes on."""
        if (answer := self.answers.get(name, "")) not in choices:
            offers = (f"To {does}, pass rows={name}:{choice}." for choice, does in choices.items())
            self.asked.append(Fault(Parameter("rows"), " ".join([doubt, *offers])))
        return answer

    def name(self, field: str) -> str:
        """What the file calls a field's column."""
        return self.title(self.columns[field])

    @property
    def titles(self) -> Sequence[str]:
        return self.header.cells[:_MOST_COLUMNS] if self.header else []

    def title(self, column: int) -> str:
        return self.added.get(column) or (self.header.get(column)[:64] if self.header else "") or str(column + 1)

    def reference(self, column: int) -> str:
        """A column as a parameter takes it: by header where that is plain and single, and else by number."""
        title = self.title(column)
        is_plain = self.titles.count(title) == 1 and re.fullmatch(r"[\w.]*[A-Za-z]([\w.]*\w)?", title, re.ASCII)
        return title if is_plain else f"@{column + 1}" if str(column + 1) in self.titles else str(column + 1)

    def unread_cells(self, rows: Sequence[Row]) -> dict[int, set[str]]:
        """For each column that holds no field and is not blank, its values in a sample of the rows."""
        sample, taken = rows[:: len(rows) // _SAMPLE_ROWS + 1], {*self.columns.values(), *self.added}
        width = min(max((len(row.cells) for row in sample), default=0), _MOST_COLUMNS)
        filled = ({cell for row in sample if not is_blank(cell := row.get(column))} for column in range(width))
        return {column: cells for column, cells in enumerate(filled) if column not in taken and cells}

    def unread(self, rows: Sequence[Row], test: Callable[[str], object]) -> list[int]:
        """Those of them whose values all pass a test."""
        return [column for column, cells in self.unread_cells(rows).items() if all(map(test, cells))]

    def add_column(self, rows: Sequence[Row], title: str, cells: Iterable[str]) -> int:
        """Give these rows a column that follows from their others, or from a parameter."""
        column = max([len(self.titles), *(len(row.cells) for row in rows)])
        for row, cell in zip(rows, list(cells), strict=True):
            row.cells += [*[""] * (column - len(row.cells)), cell]
        self.added[column] = title
        return column

    def scratch(self, columns: Mapping[str, int] | None = None) -> "Table":
        """A copy for a second reading, perhaps with other columns. Its faults and warnings do not count."""
        sheet = dataclasses.replace(self.sheet, warnings=[], left_out=self.sheet.left_out.copy())
        return dataclasses.replace(self, sheet=sheet, columns={**self.columns, **(columns or {})}, faults=[], asked=[])

    def find(self, name: str, parameter: str, field: str = "") -> int:
        """A column by its header, or by its number from 1. With `@` before it, a number is never a header."""
        cells = self.header.cells if self.header and not name.startswith("@") else []
        exact = [i for i, cell in enumerate(cells) if cell.casefold() == name.casefold()]
        found = exact or [i for i, cell in enumerate(cells) if plain(cell) == plain(name) != ""]
        if re.fullmatch(r"@?[1-9][0-9]{0,4}", name):
            number = int(name.lstrip("@")) - 1
            if found in ([], [number]):
                return number
            if field and number < len(cells):
                offers = (
                    f"For column {n + 1}, headed {shown(cells[n])}, add columns={field}:@{n + 1}."
                    for n in (found[0], number)
                )
                fail(f"{shown(name)} could be a header or a column's number. {' '.join(offers)}", parameter=parameter)
        if len(found) == 1:
            return found[0]
        what = "Several columns are" if found else "No column is"
        fail(f"{what} called {shown(name)}. {self.describe_headers()} A number works too.", parameter=parameter)

    def describe_headers(self) -> str:
        if not self.header:
            return "No header row was recognised."
        first, rest = self.header.cells[:30], self.header.cells[30:]
        return f"The headers are {', '.join(map(shown, first))}{f' and {len(rest):,} more' if rest else ''}."

    def add_fault(self, row: Row, field: str, detail: str) -> None:
        self.faults.append(Fault(Cell(row.number, self.name(field) if field in self.columns else ""), detail))

    def read(self, row: Row, field: str, convert: Callable[[str], T]) -> T | None:
        """A field's value, or None after adding a fault. `convert` raises ValueError with the sentence."""
        try:
            return convert(self._checked(row.get(self.columns.get(field))))
        except ValueError as error:
            self.add_fault(row, field, str(error))
            return None

    def _checked(self, cell: str) -> str:
        if (guess := self.sheet.guessed_encoding) and not cell.isascii():
            raise ValueError(f"The file does not name its encoding. If this is {shown(cell)}, pass encoding={guess}.")
        return require_value(cell)

    def cells(self, rows: Sequence[Row], field: str) -> list[str]:
        if (column := self.columns.get(field)) is None:
            return [""] * len(rows)
        try:
            return [row.cells[column] for row in rows]
        except IndexError:  # A row that ends in blanks is short.
            return [row.get(column) for row in rows]

    def column(self, rows: Sequence[Row], field: str, convert: Callable[[str], T]) -> list[T | None]:
        """`read` for many rows, with None for a blank too."""
        if field not in self.columns:
            return [None] * len(rows)
        return self.each(
            rows, field, self.cells(rows, field), lambda c: None if is_blank(c) else convert(self._checked(c))
        )

    def labels(self, rows: Sequence[Row], field: str) -> list[str | None]:
        """Ids or codes: "" for a blank, and None after a fault."""
        cells = self.cells(rows, field)
        if field not in self.columns or are_plain_labels(cells):
            return list(cells)
        return self.each(rows, field, cells, lambda cell: label(self._checked(cell)))

    def each(
        self, rows: Sequence[Row], field: str, inputs: Sequence[Key], convert: Callable[[Key], T]
    ) -> list[T | None]:
        """Convert each distinct input once. A ValueError becomes a fault in every row that has the input."""
        results: dict[Key, T] = {}
        problems: dict[Key, str] = {}
        for key in set(inputs):
            try:
                results[key] = convert(key)
            except ValueError as error:
                problems[key] = str(error)

        for row, key in zip(rows, inputs, strict=True) if problems else ():
            if key in problems and len(self.faults) <= MAX_FAULTS:
                self.add_fault(row, field, problems[key])
        return list(map(results.get, inputs))

    def questions(self) -> Iterator[Fault]:
        """A fault for each field that several columns could hold."""
        for field, found in self.ties.items():
            offers = (f"For column {n + 1}, add columns={field}:{self.reference(n)}." for n in found[:5])
            names = " and ".join(shown(self.title(n)) for n in found[:5])
            yield Fault(Parameter("columns"), f"{names} could each be {field}. {' '.join(offers)}")

    def rows(self) -> Iterator[Row]:
        """The rows of data. Notes, totals and repeats of the header are skipped with a warning."""
        skipped: list[int] = []
        titles = self.header.cells if self.header else []
        width = len(titles)
        for row in self.sheet.rows:
            cells = row.cells
            if len(cells) == width > 1 and cells[0][-1:].isdigit() and cells[0][0].isalnum() and cells != titles:
                yield row  # Nearly every row is this plain, and needs none of the tests below.
                continue

            if cells == titles or self._is_note(row):
                skipped.append(row.number)
            elif width and (len(row.cells) > width or (self.sheet.aligned and len(row.cells) < width)):
                self.add_fault(row, "", f"This row has {len(row.cells)} cells, but the header has {width}.")
            else:
                yield row
            if len(self.faults) > MAX_FAULTS:
                refuse(self.faults)
        if skipped:
            self.sheet.left_out["of notes, totals or headers"] += len(skipped)
            self.sheet.warnings.append(
                f"Skipped {counted(len(skipped), 'row')} of notes, totals or headers: {listed(skipped)}."
            )

    def _is_note(self, row: Row) -> bool:
        first = row.cells[0]
        if _TOTAL.fullmatch(first):
            return True
        if not any(map(str.isalnum, first)) and not any(map(str.isalnum, "".join(row.cells))):
            return True
        if first.startswith(("# ", "//")) or first == "#":
            return True
        # A lone cell is a note only if it reads like one: a lone call sign is a row that lost its time.
        is_lone = not any(row.cells[1 : len(self.titles) or None]) and len(self.columns) > 1
        return is_lone and bool(_NOTE.match(first)) and not re.match(r"[A-Za-z]{1,3}\d\w*[\s,;|]", first)
