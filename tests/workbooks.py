"""Small workbooks in each format, from rows of cells."""

import io
import struct
import zipfile
from functools import cache

import openpyxl
import xlwt


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


# In the writers below, "#REF!" is an error cell and "=A2*2" a formula that was never computed.
# ``hidden`` has a row and a column.
class Percent(float):
    shown = "0.000%"


class Yen(float):
    shown = "[$¥-411]#,##0"


def as_xlsx(rows, merged=(), hidden=None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for r, c, value in _cells(rows):
        cell = book.active.cell(r + 1, c + 1, value)
        cell.number_format = getattr(value, "shown", "General")
    if hidden:
        book.active.row_dimensions[hidden[0] + 1].hidden = True
        book.active.column_dimensions["ABCD"[hidden[1]]].hidden = True
    for top, bottom, left, right in merged:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(file)
    return file.getvalue()


def as_xls(rows, merged=(), hidden=None):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("a")
    for r, c, value in _cells(rows):
        if value == "#REF!":
            sheet.row(r).set_cell_error(c, value)
        else:
            style = _style(getattr(value, "shown", "General"))
            sheet.write(r, c, xlwt.Formula(value[1:]) if value == "=A2*2" else value, style)
    if hidden:
        sheet.row(hidden[0]).hidden = sheet.col(hidden[1]).hidden = True
    sheet.merged_ranges.extend(merged)
    book.save(file)
    return file.getvalue()


@cache
def _style(shown):
    return xlwt.easyxf(num_format_str=shown)


def as_ods(rows, merged=(), hidden=(-1, -1)):
    spans = {(t, l): (b - t + 1, r - l + 1) for t, b, l, r in merged}  # noqa: E741

    def cell(place, value):
        span = 'table:number-rows-spanned="{}" table:number-columns-spanned="{}"'
        if value is None:
            return "<table:table-cell/>"
        if value == "=A2*2":
            typed = 'table:formula="of:=[.A2]*2" office:value-type="float" office:value="0"'
            return f"<table:table-cell {typed}/>"
        if value == "#REF!":
            typed = 'table:formula="of:=#REF!" office:value-type="string" office:string-value=""'
        elif isinstance(value, str):
            typed = 'office:value-type="string"'
        else:
            kinds = {Percent: "percentage", Yen: 'currency" office:currency="JPY'}
            kind = kinds.get(type(value), "float")
            typed = f'office:value-type="{kind}" office:value="{value}"'
        spanned = span.format(*spans.get(place, (1, 1)))
        return f"<table:table-cell {typed} {spanned}><text:p>{value}</text:p></table:table-cell>"

    hide = ' table:visibility="collapse"'
    lines = [f"<table:table-column{hide * (c == hidden[1])}/>" for c in range(4)]
    for r, row in enumerate(rows):
        cells = "".join(cell((r, c), v) for c, v in enumerate(row))
        lines.append(f"<table:table-row{hide * (r == hidden[0])}>{cells}</table:table-row>")
    urn = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{name}="{urn}:{name}:1.0"' for name in ("office", "table", "text"))
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": f'<manifest:manifest xmlns:manifest="{urn}:manifest:1.0"/>',
            "content.xml": (
                f"<office:document-content {spaces}><office:body><office:spreadsheet>"
                f'<table:table table:name="a">{"".join(lines)}</table:table>'
                "</office:spreadsheet></office:body></office:document-content>"
            ),
        }
    )


def as_xlsb(rows, merged=(), hidden=(-1, 99)):
    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        start = struct.pack("<2I", column, {Percent: 1, Yen: 2}.get(type(value), 0))
        if value == "=A2*2":
            return record(9, start + bytes(18))
        if value == "#REF!":
            return record(3, start + b"\x17")
        if isinstance(value, str):
            return record(6, start + text(value))
        return record(5, start + struct.pack("<d", value))

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 9))
    sheet += record(60, struct.pack("<4IH", hidden[1], hidden[1], 99, 0, 1)) + record(145)
    for r, row in enumerate(rows):
        sheet += record(0, struct.pack("<I7xB5x", r, 0x10 * (r == hidden[0])))
        sheet += b"".join(cell(c, value) for c, value in enumerate(row) if value is not None)
    sheet += record(146) + b"".join(record(176, struct.pack("<4I", *each)) for each in merged)
    styles = b"".join(record(47, struct.pack("<2H12x", 0, number)) for number in (0, 10, 164))
    formats = (
        record(615, struct.pack("<I", 1)) + record(44, b"\xa4\0" + text(Yen.shown)) + record(616)
    )
    schemas = "http://schemas.openxmlformats.org"
    links = f'<Relationships xmlns="{schemas}/package/2006/relationships">{{}}</Relationships>'
    kinds = f"{schemas}/officeDocument/2006/relationships"
    link = f'<Relationship Id="r1" Type="{kinds}/{{}}" Target="{{}}"/>'
    return zipped(
        {
            "_rels/.rels": links.format(link.format("officeDocument", "xl/workbook.bin")),
            "xl/workbook.bin": record(156, bytes(8) + text("r1") + text("a"))
            + record(156, bytes(8) + text("r2") + text("chart"))
            + record(144)
            + record(157, bytes(24) + b"\1\0")
            + record(132),
            "xl/chartsheets/sheet1.bin": record(129) + record(60, b"?") + record(130),
            "xl/_rels/workbook.bin.rels": links.format(
                link.format("worksheet", "worksheets/sheet1.bin")
                + link.format("chartsheet", "chartsheets/sheet1.bin").replace("r1", "r2")
            ),
            "xl/worksheets/sheet1.bin": sheet + record(130),
            "xl/styles.bin": formats
            + record(617, struct.pack("<I", 3))
            + styles
            + record(618)
            + record(279),
        }
    )


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def _cells(rows):
    return [(r, c, v) for r, row in enumerate(rows) for c, v in enumerate(row) if v is not None]


WRITERS = {"xlsx": as_xlsx, "xls": as_xls, "ods": as_ods, "xlsb": as_xlsb}
