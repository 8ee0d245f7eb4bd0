"""Small workbooks in each format, from rows of cells."""

import io
import struct
import zipfile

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


# In the writers below, "#REF!" is an error cell, and a Percent is shown with a % sign.
class Percent(float):
    pass


def as_xlsx(rows, merged=()):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for r, c, value in _cells(rows):
        cell = book.active.cell(r + 1, c + 1, value)
        if isinstance(value, Percent):
            cell.number_format = "0.000%"
    for top, bottom, left, right in merged:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(file)
    return file.getvalue()


def as_xls(rows, merged=()):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("a")
    for r, c, value in _cells(rows):
        if value == "#REF!":
            sheet.row(r).set_cell_error(c, value)
        else:
            style = xlwt.easyxf(
                num_format_str="0.000%" if isinstance(value, Percent) else "General"
            )
            sheet.write(r, c, value, style)
    sheet.merged_ranges.extend(merged)
    book.save(file)
    return file.getvalue()


def as_ods(rows, merged=()):
    spans = {(t, l): (b - t + 1, r - l + 1) for t, b, l, r in merged}  # noqa: E741

    def cell(place, value):
        span = 'table:number-rows-spanned="{}" table:number-columns-spanned="{}"'
        if value is None:
            return "<table:table-cell/>"
        if value == "#REF!":
            typed = 'table:formula="of:=#REF!" office:value-type="string" office:string-value=""'
        elif isinstance(value, str):
            typed = 'office:value-type="string"'
        else:
            kind = "percentage" if isinstance(value, Percent) else "float"
            typed = f'office:value-type="{kind}" office:value="{value}"'
        spanned = span.format(*spans.get(place, (1, 1)))
        return f"<table:table-cell {typed} {spanned}><text:p>{value}</text:p></table:table-cell>"

    lines = (
        f"<table:table-row>{''.join(cell((r, c), v) for c, v in enumerate(row))}</table:table-row>"
        for r, row in enumerate(rows)
    )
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


def as_xlsb(rows, merged=()):
    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        start = struct.pack("<2I", column, isinstance(value, Percent))
        if value == "#REF!":
            return record(3, start + b"\x17")
        if isinstance(value, str):
            return record(6, start + text(value))
        return record(5, start + struct.pack("<d", value))

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 9)) + record(145)
    for r, row in enumerate(rows):
        sheet += record(0, struct.pack("<I13x", r))
        sheet += b"".join(cell(c, value) for c, value in enumerate(row) if value is not None)
    sheet += record(146) + b"".join(record(176, struct.pack("<4I", *each)) for each in merged)
    styles = b"".join(record(47, struct.pack("<2H12x", 0, number)) for number in (0, 10))
    schemas = "http://schemas.openxmlformats.org"
    links = f'<Relationships xmlns="{schemas}/package/2006/relationships">{{}}</Relationships>'
    kinds = f"{schemas}/officeDocument/2006/relationships"
    link = f'<Relationship Id="r1" Type="{kinds}/{{}}" Target="{{}}"/>'
    return zipped(
        {
            "_rels/.rels": links.format(link.format("officeDocument", "xl/workbook.bin")),
            "xl/workbook.bin": record(156, bytes(8) + text("r1") + text("a"))
            + record(144)
            + record(132),
            "xl/_rels/workbook.bin.rels": links.format(
                link.format("worksheet", "worksheets/sheet1.bin")
            ),
            "xl/worksheets/sheet1.bin": sheet + record(130),
            "xl/styles.bin": record(617, struct.pack("<I", 2)) + styles + record(618) + record(279),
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
