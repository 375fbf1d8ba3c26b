"""Run as a script: a workbook on standard input, and its sheets as text on standard output.

The parser lays a sheet out in full, so two cells far apart can ask for any amount of memory, and it then aborts.
In a process of its own that costs one request, not the service.
"""

import gc
import marshal
import re
import sys
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from io import BytesIO

from python_calamine import CalamineWorkbook, SheetTypeEnum

_MOST_MEMORY = 1 << 30
_MOST_CELLS = 20_000_000
_DURATION = re.compile(r"PT(\d{1,6})H(\d\d?)M(\d\d?(?:\.\d{1,9})?)S")
"""How OpenDocument keeps a time of 24:00 or later."""


@lru_cache(maxsize=None, typed=True)
def _text(value: object) -> str:
    # Spreadsheets keep times as fractions of a day, so 23:35 may come back as 23:34:59.999.
    if isinstance(value, str) and (span := _DURATION.fullmatch(value)):
        value = timedelta(hours=int(span[1]), minutes=int(span[2]), seconds=float(span[3]))
    if type(value) is date:
        value = datetime.combine(value, time())
    if isinstance(value, datetime):
        if value.year == date.max.year:  # It stands for "never", and could not be rounded up.
            return value.isoformat(" ", "seconds")
        if value.year > 1904:
            return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
        value = value - datetime(min(value.year, 1904), 1, 1) + timedelta(days=value.year < 1904)
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def main() -> None:
    gc.disable()  # Nothing here is ever garbage.
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    book, sheets = CalamineWorkbook.from_filelike(BytesIO(sys.stdin.buffer.read())), {}
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > _MOST_CELLS:
                raise MemoryError
            rows = sheet.to_python(skip_empty_area=False)
            sheets[about.name] = [[c if type(c) is str and c[:2] != "PT" else _text(c) for c in row] for row in rows]
    sys.stdout.buffer.write(marshal.dumps(sheets))


if __name__ == "__main__":
    main()
