"""Oversized workbooks, for the benchmark of the limits and for their tests."""

import io
import zipfile

import openpyxl


def workbook_with(path, rows_xml):
    """Save a small table followed by raw XML rows, which may lie where openpyxl would not write."""
    book = openpyxl.Workbook()
    for row in (["date", "a"], [200101, 0.5], [200102, 0.25]):
        book.active.append(row)
    saved = io.BytesIO()
    book.save(saved)
    ending = f"{rows_xml}</sheetData>".encode()
    with (
        zipfile.ZipFile(saved) as source,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"</sheetData>", ending))
    return path
