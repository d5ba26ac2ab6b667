import { usageError } from '../../../support/errors.js';
import { ProblemList } from '../../validation/problems.js';
import { newlineOf } from '../text.js';
import { csvCell, type Row } from './csv-writer.js';
import { knownTables, vocabularyOf } from './known-tables.js';
import type { Column } from './meaning/columns.js';
import { ATTRIBUTE_TARGETS } from './meaning/targets.js';
import { readCsvSheet, splitCsv } from './tables/csv.js';
import { findTables } from './tables/find-tables.js';

/** A cell in its column's own unit. */
function cellFor(row: Row, { target, measure }: Pick<Column, 'target' | 'measure'>): string {
  const cell = csvCell(row, target);
  if (cell === '') return cell;
  if (measure?.dimension === 'hex') return Number(cell).toString(16);
  if (!target.quantity) return cell;
  const { dimension, factor = 1 } = measure ?? {};
  const value = (dimension === 'frequency' ? 1000 / Number(cell) : Number(cell)) / factor;
  // Exactly three decimals could be read as thousands.
  return String(Number(value.toPrecision(12))).replace(/\.\d{3}$/, '$&0');
}

/** Where a row ends in the text. Cells may hold line breaks, so that is as many breaks down as the rows up to it have. */
function endOfRow(text: string, delimiter: string, line: number): number {
  const breaks = /\r\n|\n|\r|$/g;
  const inner =
    splitCsv(text, delimiter, line)
      .flat()
      .join()
      .split(/\r\n|\n|\r/).length - 1;
  let end = 0;
  for (let i = 0; i < line + inner; i++) end = breaks.exec(text)?.index ?? text.length;
  return end;
}

/** Appends a row to a file of one table, and to its titles any column that the row needs. */
export function addToCsv(text: string, row: Row): string {
  const context = { options: {}, list: new ProblemList(''), reading: { tables: [], skipped: [], assumed: [] } };
  const vocabulary = vocabularyOf({});
  const sheet = readCsvSheet(text, vocabulary, context.list);
  const contents = findTables(sheet, vocabulary);
  const [table] = knownTables([{ sheet, ...contents }], context);
  if (!table || table.section !== undefined || table.rows !== contents.tables.at(-1)?.rows)
    throw usageError(
      'the file has several tables, and a row can be added only to a file of one',
      'add the row in your spreadsheet, or work on a copy from "afdx config convert --to compact"',
    );
  const { delimiter = ',' } = sheet;
  const missing = ATTRIBUTE_TARGETS.filter(
    (target) => csvCell(row, target) !== '' && !table.columns.some((column) => column.target.title === target.title),
  );
  const columns = [
    ...table.titles.map((_, i) => table.columns.find(({ index }) => index === i)),
    ...missing.map((target) => ({ target })),
  ];
  const line = table.titles.find(({ text: title }) => title !== '')?.at.line ?? 1;
  const padding = table.titles.length - (table.titleRows.find((one) => one.line === line)?.cells.length ?? 0);
  const titles = missing.map(({ title }) => delimiter + (title === 'name' ? 'port_name' : title)).join('');
  const end = endOfRow(text, delimiter, line);
  const body = text.slice(0, end) + (titles && delimiter.repeat(padding) + titles) + text.slice(end);
  const eol = newlineOf(text);
  const cells = columns.map((column) => (column ? cellFor(row, column) : ''));
  return body + (/[\r\n]$/.test(body) ? '' : eol) + cells.join(delimiter) + eol;
}
