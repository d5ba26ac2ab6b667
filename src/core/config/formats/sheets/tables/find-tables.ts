import { type Row, type Sheet, type Table, textOf, textsOf, type Vocabulary } from './sheet.js';
import { TitleFinder } from './titles.js';

/** A sheet's tables, and the rows that are in none. */
export interface SheetContents {
  tables: Table[];
  loose: Row[];
}

const firstCell = (row: Row): string => textOf(row.cells[0]);

/** In the sectioned format, a title row starts #NAME, and the rows of that section start NAME. */
function findSections(sheet: Sheet, finder: TitleFinder): SheetContents {
  const contents: SheetContents = { tables: [], loose: [] };
  const byName = new Map<string, Table>();
  for (const row of sheet.rows) {
    const [, mark, name = ''] = /^(#?)\s*(.*)$/s.exec(firstCell(row).toUpperCase()) ?? [];
    const table = byName.get(name);
    if (mark && /^(BEGIN|END)\b/.test(name)) continue;
    // A row that has been commented out starts as the titles do, but holds data.
    if (mark && textsOf(row).length > 1 && (!table || finder.isWords(row))) {
      const titles = finder.titlesOf(row).map((title, i) => (i === 0 ? { ...title, text: '' } : title));
      const section: Table = { sheet, titles, titleRows: [row], captions: [], rows: [], section: name };
      byName.set(name, section);
      contents.tables.push(section);
    } else if (table && !mark) table.rows.push(row);
    else contents.loose.push(row);
  }
  return contents;
}

const sameTitles = (one: Table['titles'], other: Table['titles']): boolean =>
  Array.from({ length: Math.max(one.length, other.length) }).every(
    (_, i) => (one[i]?.text ?? '') === (other[i]?.text ?? '') && (other[i]?.unit ?? one[i]?.unit) === one[i]?.unit,
  );

/** Takes the rows of one text each from the end of a list. */
function takeCaptions(rows: Row[], finder: TitleFinder): Row[] {
  let start = rows.length;
  while (finder.isWords(rows[start - 1]) && textsOf(rows[start - 1] as Row).length === 1) start--;
  return rows.splice(start);
}

/** Cuts a sheet into tables at each row of titles. */
export function findTables(sheet: Sheet, vocabulary: Vocabulary): SheetContents {
  const { rows } = sheet;
  const finder = new TitleFinder(sheet, vocabulary);
  if (rows.some((row) => /^#\s*AFDX_(IN|OUT)PUT_/i.test(firstCell(row)))) return findSections(sheet, finder);
  const contents: SheetContents = { tables: [], loose: [] };
  let table: Table | undefined;
  let floor = 0;
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i] as Row;
    const block = finder.at(i, floor) ?? (table && foreignTitles(table, i, finder));
    const above = table?.rows ?? contents.loose;
    if (!block) {
      above.push(row);
      continue;
    }
    if (block.start < i) above.pop();
    // Sheets printed over several pages repeat their titles.
    if (!table || !sameTitles(table.titles, block.titles)) {
      const captions = table ? takeCaptions(above, finder) : above.slice(-3).filter((one) => textsOf(one).length <= 2);
      if (table) contents.loose.push(...captions);
      table = { sheet, titles: block.titles, titleRows: rows.slice(block.start, block.end), captions, rows: [] };
      contents.tables.push(table);
    }
    floor = block.end;
    i = block.end - 1;
  }
  return contents;
}

/** After a gap, a row of three or more words with data under it starts a table of something else, such as revisions. */
function foreignTitles(table: Table, index: number, finder: TitleFinder): ReturnType<TitleFinder['at']> {
  const { rows } = table.sheet;
  const [previous, row, next] = [rows[index - 1], rows[index], rows[index + 1]];
  if (!previous || !row || !next || table.rows.length === 0 || !finder.isWords(row) || finder.at(index + 1, index))
    return undefined;
  const afterGap = previous.line < row.line - 1 || textsOf(previous).length === 1;
  const words = textsOf(row);
  const isBrief = words.every((word) => word.length <= 40 && !/[:*]/.test(word));
  if (!afterGap || words.length < 3 || !isBrief || textsOf(next).length < 2) return undefined;
  return { titles: finder.titlesOf(row), start: index, end: index + 1 };
}
