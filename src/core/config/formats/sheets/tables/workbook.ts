import { type Cell as StoredCell, type CellValue, readXlsx, type Sheet as StoredSheet } from 'hucre/xlsx';
import { messageOf } from '../../../../support/errors.js';
import { LIMITS } from '../../../validation/source.js';
import type { Cell, CellMark, Row, Sheet } from './sheet.js';
import { notReadable, trimWorkbook, UnreadableWorkbook } from './workbook-parts.js';

/** Raised digits must not run into those before them: 2¹⁵ is not 215. */
const raised = (text: string): string => text.replace(/[\d−-]/g, (char) => '⁰¹²³⁴⁵⁶⁷⁸⁹'[Number(char)] ?? '⁻');

/** A number with the words that its format shows beside it, as in 50 Hz, 0x0100 or 5%. */
function asShown(value: number, format = ''): Cell {
  const [first = ''] = format.replace(/\[[^\]]*\]|[_*]./g, '').split(';');
  const [, before = '', after = ''] =
    /^((?:"[^"]*"|\\.|[^0#?"\\])*?)(?:General|[0#?][0#?.,E+/ ]*)(.*)$/i.exec(first.slice(0, 100)) ?? [];
  const [prefix, suffix] = [before, after].map((part) => part.replace(/["\\]/g, '').trim());
  if (!/[\p{L}%°]/u.test(`${prefix}${suffix}`)) return value;
  return `${prefix}${/^\s*%/.test(after) ? Number((100 * value).toPrecision(15)) : value} ${suffix}`.trim();
}

/** A cell's value, with what must be said of it. */
function readCell(value: CellValue, stored: StoredCell | undefined): { cell: Cell; mark?: CellMark } {
  const unreadable = (cell: string, cause: string, hint: string): ReturnType<typeof readCell> => ({
    cell,
    mark: { unreadable: { cause, hint } },
  });
  const struck = stored?.style?.font?.strikethrough ? ({ struck: 'wholly' } as const) : undefined;
  if (stored?.type === 'error' && !struck)
    return unreadable(String(value), `holds the error ${String(value)}`, 'correct its formula, or type the value');
  if (value === null)
    return stored?.formula === undefined
      ? { cell: '' }
      : unreadable(
          `=${stored.formula}`,
          'is a formula with no stored value',
          'open the workbook in Excel or LibreOffice, and save it, so that the value is stored',
        );
  if (value instanceof Date) {
    const day = Number.isNaN(value.getTime()) ? 'a date' : value.toISOString().slice(0, 10);
    return struck
      ? { cell: day, mark: struck }
      : unreadable(
          day,
          'is a date, which a spreadsheet makes of text such as 1/8',
          'format the cell as text, and type it again',
        );
  }
  // A run with a font of its own does not take the cell's.
  const runs = stored?.richText?.filter(({ text }) => text !== '') ?? [];
  const kept = runs.filter(({ font }) => !(font ? font.strikethrough : struck));
  const rest = kept.map(({ text, font }) => (font?.vertAlign === 'superscript' ? raised(text) : text)).join('');
  const plain = typeof value === 'number' ? asShown(value, stored?.style?.numFmt) : String(value);
  const cell = runs.length > 0 && kept.length === runs.length ? rest : plain;
  if (kept.length === runs.length) return { cell, mark: runs.length > 0 ? undefined : struck };
  return rest.trim() === '' ? { cell, mark: { struck: 'wholly' } } : { cell: rest, mark: { struck: 'partly' } };
}

function mark(row: Row, index: number, cellMark: CellMark): void {
  (row.marks ??= new Map()).set(index, cellMark);
}

/** Gives each merged range's value to all its cells, in the rows that have something of their own. */
function spreadMerges({ name, merges = [], rows: all }: StoredSheet, rows: Map<number, Row>): void {
  let spread = 0;
  for (const { startRow, startCol, endRow, endCol } of merges) {
    const first = rows.get(startRow);
    const value = first?.cells[startCol] ?? '';
    const shared = {
      ...first?.marks?.get(startCol),
      merged: { sheet: name, line: startRow + 1, column: startCol + 1 },
    };
    const [lastRow, lastColumn] = [Math.min(endRow, all.length - 1), Math.min(endCol, (first?.cells.length ?? 0) - 1)];
    if (!first || startCol > lastColumn) continue;
    if ((spread += Math.max(0, lastRow - startRow + 1) * (lastColumn - startCol + 1)) > LIMITS.cells)
      throw new Error('its merged ranges overlap');
    for (let line = startRow; line <= lastRow; line++) {
      const row = rows.get(line);
      for (let i = startCol; row && i <= lastColumn; i++) {
        // Some programs keep the old values under a merged range. Nobody sees those.
        row.cells[i] = value;
        mark(row, i, shared);
      }
    }
  }
}

function toSheet(stored: StoredSheet): Sheet {
  const rows = new Map<number, Row>();
  const details = stored.cells?.size ? stored.cells : undefined;
  for (const [index, values] of stored.rows.entries()) {
    const row: Row = { line: index + 1, cells: [], hidden: stored.rowDefs?.get(index)?.hidden };
    row.cells = values.map((value, i) => {
      const read = readCell(value, details?.get(`${index},${i}`));
      if (read.mark) mark(row, i, read.mark);
      return read.cell;
    });
    if (row.cells.some((cell) => typeof cell === 'number' || cell.trim() !== '')) rows.set(index, row);
  }
  spreadMerges(stored, rows);
  return {
    name: stored.name || 'unnamed',
    rows: [...rows.values()],
    hidden: stored.hidden === true || stored.veryHidden === true,
  };
}

const hasCalculatedValue = ({ cells }: StoredSheet): boolean =>
  [...(cells?.values() ?? [])].some(({ formula, value }) => formula !== undefined && Boolean(value));

/** Programs that write formulas but cannot calculate them store 0 for each, and leave the rest to a spreadsheet. */
function forgetPlaceholders(sheets: StoredSheet[]): void {
  for (const { cells = new Map<string, StoredCell>(), rows } of sheets) {
    for (const [key, { formula, value }] of cells) {
      if (formula === undefined || value !== 0) continue;
      const [row = 0, column = 0] = key.split(',').map(Number);
      rows[row]?.splice(column, 1, null);
    }
  }
}

/** The sheets of an .xlsx file, or why it cannot be read. */
export async function readWorkbook(bytes: Buffer): Promise<Sheet[] | UnreadableWorkbook> {
  try {
    const { archive, recalculates } = await trimWorkbook(bytes);
    const stored = (await readXlsx(archive, { readStyles: true })).sheets;
    if (recalculates && !stored.some(hasCalculatedValue)) forgetPlaceholders(stored);
    const sheets = stored.map(toSheet);
    if (sheets.reduce((count, { rows }) => count + rows.length, 0) <= LIMITS.elements) return sheets;
    return new UnreadableWorkbook(
      'too-large',
      `the workbook has over ${LIMITS.elements} rows`,
      'split the configuration',
    );
  } catch (error) {
    if (error instanceof UnreadableWorkbook) return error;
    const cause =
      messageOf(error)
        .split(/\.( |$)|\n/)[0]
        ?.slice(0, 200) ?? '';
    return notReadable(
      `the workbook is damaged or cut short: ${cause}`,
      'get the file again, or open it in a spreadsheet and save it',
    );
  }
}
