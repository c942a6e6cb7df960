"""Workbooks for tests. A cell is a value, or a value with its number format."""

import io
import zipfile

import openpyxl
import xlwt

_OFFICE = "urn:oasis:names:tc:opendocument:xmlns"
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"


def _cells(rows):
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell is not None:
                yield row, column, *(cell if isinstance(cell, tuple) else (cell, "General"))


def _saved(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


def xlsx(hidden=(), merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row, column, value, form in _cells(rows):
            sheet.cell(row + 1, column + 1, value).number_format = form
        for cells in merged:
            sheet.merge_cells(cells)
    return _saved(book)


def xls(**sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, column, value, form in _cells(rows):
            if value == "#N/A":
                sheet.row(row).set_cell_error(column, 42)
            elif str(value).startswith("="):
                sheet.write(row, column, xlwt.Formula(value[1:]))
            else:
                sheet.write(row, column, value, xlwt.easyxf(num_format_str=form))
    return _saved(book)


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def raw_xlsx(rows_xml, strings_xml=None):
    with zipfile.ZipFile(io.BytesIO(xlsx(Data=[]))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    spaces, data = f'xmlns="{_MAIN}" xmlns:x="{_MAIN}"', f"<sheetData>{rows_xml}</sheetData>"
    members["xl/worksheets/sheet1.xml"] = f"<worksheet {spaces}>{data}</worksheet>"
    if strings_xml:
        members["xl/sharedStrings.xml"] = f'<sst xmlns="{_MAIN}">{strings_xml}</sst>'
    return zipped(members)


def raw_ods(rows_xml, manifest=""):
    spaces = " ".join(f'xmlns:{n}="{_OFFICE}:{n}:1.0"' for n in ("office", "table", "text"))
    sheet = f'<table:table table:name="Data">{rows_xml}</table:table>'
    body = f"<office:body><office:spreadsheet>{sheet}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": manifest,
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


def ods_cell(attributes="", text=""):
    inside = f"<text:p>{text}</text:p>" if text else ""
    return f"<table:table-cell {attributes}>{inside}</table:table-cell>"


def ods_row(*cells, times=1):
    repeated = f' table:number-rows-repeated="{times}"' if times > 1 else ""
    return f"<table:table-row{repeated}>{''.join(cells)}</table:table-row>"
