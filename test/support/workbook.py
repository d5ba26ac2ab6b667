"""Writes a workbook from JSON on standard input, or prints one as JSON, with openpyxl."""
import json
import sys

import openpyxl
from openpyxl.styles import Font

action, path = sys.argv[1:]
if action == "read":
    book = openpyxl.load_workbook(path)
    print(json.dumps({s.title: [[[c.value, c.data_type] for c in row] for row in s.iter_rows()] for s in book}))
else:
    book = openpyxl.Workbook()
    book.remove(book.active)
    for given in json.load(sys.stdin):
        sheet = book.create_sheet(given["name"])
        for row in given["rows"]:
            sheet.append(row)
        for cells in given.get("merged", []):
            sheet.merge_cells(cells)
        for line in given.get("hiddenRows", []):
            sheet.row_dimensions[line].hidden = True
        for line in given.get("struckRows", []):
            for cell in sheet[line]:
                cell.font = Font(strike=True)
        for name, value in given.get("cells", {}).items():
            sheet[name] = value
        for name, pattern in given.get("formats", {}).items():
            sheet[name].number_format = pattern
        if given.get("hidden"):
            sheet.sheet_state = "hidden"
    book.save(path)
