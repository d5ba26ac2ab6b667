// Gives each column of a table its meaning: from --column, from its title, and from its neighbours and cells.
import { usageError } from '../../../../support/errors.js';
import { nearest, quote, someOf } from '../../../../support/words.js';
import { foldName } from '../../../attributes.js';
import { cellName, columnLetters, LIMITS } from '../../../validation/source.js';
import { isOwnCell, type Table, textOf, type Title } from '../tables/sheet.js';
import { type CellFormat, NOT_APPLICABLE, suits } from './cells.js';
import type { SheetContext, SheetOptions } from './context.js';
import { measureOf, RAW_UNIT } from './measures.js';
import { noteAssumed } from './reading.js';
import { ATTRIBUTE_TARGETS, DERIVED_TARGETS } from './targets.js';
import {
  isNote,
  meaningOfTitle,
  splitUnit,
  TELLING_WORDS,
  type TitleMeaning,
  USUAL_TITLES,
  wordsOf,
} from './titles.js';

export interface Column extends CellFormat {
  index: number;
  title: Title;
  /** The title without its unit, case or punctuation. */
  word: string;
  unit?: string;
  /** Who says what it means. Where two columns give one attribute, the earlier of these stands. */
  authority: 'user' | 'released' | 'usual';
}

/** A table with the columns that are read. */
export interface KnownTable extends Table {
  columns: Column[];
  /** The indexes of the columns that are left out on purpose. */
  ignored: Set<number>;
}

export const columnFor = ({ columns }: Pick<KnownTable, 'columns'>, ...titles: string[]): Column | undefined =>
  columns.find(({ target }) => titles.includes(target.title));

/** A column's cells that say something, from rows that are more than a heading or a note. */
export function filledCells({ rows }: Table, index: number): string[] {
  const texts: string[] = [];
  for (const row of rows) {
    const { cells } = row;
    const text = textOf(cells[index]);
    if (text === '' || NOT_APPLICABLE.test(text) || !isOwnCell(row, index)) continue;
    if (cells.some((cell, i) => i !== index && cell !== '' && cell !== cells[index])) texts.push(text);
  }
  return texts;
}

/** What the right side of --column means: undefined for "ignore". */
export function meaningOfAttribute(attribute: string): TitleMeaning | undefined {
  if (/^(ignore|skip|none|-|)$/i.test(attribute.trim())) return undefined;
  const meaning = meaningOfTitle(attribute.trim());
  const measure = meaning?.unit === undefined ? undefined : measureOf(meaning.unit);
  if (meaning && (meaning.unit === undefined || (measure && suits(meaning.target, measure)))) return meaning;
  const near = nearest(
    attribute,
    [...ATTRIBUTE_TARGETS, ...DERIVED_TARGETS].flatMap(({ title, attribute: name }) => [title, name]),
  );
  throw usageError(
    `--column: ${quote(attribute)} is not an attribute${meaning ? ' with a unit that suits it' : ''}`,
    near && !meaning
      ? `did you mean ${near}?`
      : "use one such as bag, 'period (ms)' or signal_scale, or ignore; docs/tables.md lists them",
  );
}

/** The --column that names a title, with its unit or without. */
export function overrideOf(
  { columns = [] }: SheetOptions,
  title: string,
): { title: string; attribute: string } | undefined {
  const names = [title, splitUnit(title.slice(0, 200))?.name ?? title].map((name) => foldName(name) || name);
  return names.map((name) => columns.findLast((one) => (foldName(one.title) || one.title) === name)).find(Boolean);
}

export function toColumn(title: Title, index: number, { target, name, unit, released }: TitleMeaning): Column {
  const authority = released ? 'released' : 'usual';
  return {
    index,
    title,
    target,
    word: foldName(name),
    unit: unit ?? title.unit,
    authority,
    exact: title.text === target.title,
  };
}

/** The columns whose titles are known, before their neighbours and cells are looked at. */
export function titledColumns(table: Table, options: SheetOptions): Pick<KnownTable, 'columns' | 'ignored'> {
  const ignored = new Set<number>();
  const columns = table.titles.slice(0, LIMITS.attributes).flatMap((title, index): Column[] => {
    const override = title.text === '' ? undefined : overrideOf(options, title.text);
    const meaning = override ? meaningOfAttribute(override.attribute) : meaningOfTitle(title.text);
    if (override && !meaning) ignored.add(index);
    if (!meaning) return [];
    const column = toColumn(title, index, meaning);
    if (!override) return [column];
    const ownUnit = splitUnit(title.text)?.unit;
    const unit = meaning.unit ?? (ownUnit && (measureOf(ownUnit) ?? RAW_UNIT.test(ownUnit)) ? ownUnit : title.unit);
    return [{ ...column, unit, authority: 'user', exact: false }];
  });
  return { columns, ignored };
}

export const columnHint = ({ text }: Title, attribute = 'ATTRIBUTE'): string =>
  `--column '${text.slice(0, 60).replaceAll("'", '')}=${attribute}'`;

const UNIT_EXAMPLES = { time: 'ms', rate: 'Hz', bytes: '32-bit words', bits: 'bits' };

/** Gives each column the measure of its unit. A column whose unit cannot be honoured is not read. */
export function applyUnits(table: KnownTable, { list, reading }: SheetContext): void {
  table.columns = table.columns.filter((column) => {
    const { target, unit, title, index } = column;
    const isNumber = ['integer', 'real', 'milliseconds'].includes(target.spec.kind);
    if (unit === undefined && target.quantity === 'time' && !column.exact && target.attribute !== 'bag')
      noteAssumed(reading, `${quote(title.text)} is in ms, where a cell has no unit`);
    if (unit === undefined || !isNumber) return true;
    const measure = measureOf(unit);
    const rowMeasure = title.unit === undefined || title.unit === unit ? undefined : measureOf(title.unit);
    if (
      rowMeasure &&
      rowMeasure.name !== measure?.name &&
      rowMeasure.dimension !== 'plain' &&
      column.authority !== 'user'
    )
      list.error(
        title.at,
        'unknown-unit',
        `${quote(title.text)} has ${quote(title.unit ?? '')} in the row of units`,
        'make the two agree',
      );
    if (measure && suits(target, measure)) column.measure = measure.dimension === 'plain' ? undefined : measure;
    // The unit of a limit or a step is held against its signal's, row by row.
    else if (
      target.quantity === undefined &&
      ((target.spec.kind === 'real' && /resolution|scale|bias|min|max/.test(target.attribute)) ||
        (unit === title.unit && !/bin|oct/i.test(unit)))
    )
      return true;
    else {
      const message = `${quote(title.text)} is in ${quote(unit)}, which is no unit of ${target.title}`;
      const hint = `give its unit, as in ${columnHint(title, `${target.title}${target.quantity ? ` (${UNIT_EXAMPLES[target.quantity]})` : ''}`)}, or add ${columnHint(title, 'ignore')}`;
      if (filledCells(table, index).length > 0) {
        if (unit === title.unit) list.error(title.at, 'unknown-unit', message, hint);
        else list.doubt(title.at, 'unknown-column', `${message}, so it is ignored`, hint);
      }
      table.ignored.add(index);
      return false;
    }
    return true;
  });
}

/** Two columns may give one attribute in different ways, as a period and a rate do, but not in the same way. */
export function checkDuplicates({ columns }: KnownTable, { list }: SheetContext): void {
  const seen = new Map<string, Column>();
  for (const column of columns) {
    const { target, authority, title, word, unit = '' } = column;
    const key = authority === 'usual' ? `${target.title} ${word} ${unit}` : `${target.title} ${authority}`;
    const twin = seen.get(key);
    if (twin && !['vlid', 'dest_unit'].includes(target.title))
      list.error(
        title.at,
        'duplicate-column',
        `${quote(title.text)} is a second ${target.title} column, after ${cellName(twin.title.at)}`,
        'keep one, or title them apart; put tables one under another, not side by side',
      );
    seen.set(key, column);
  }
}

const SPELLED_TITLES = [
  ...ATTRIBUTE_TARGETS.map(({ title }) => title),
  ...Object.values(USUAL_TITLES).flatMap((titles) => titles.split('|')),
];
const DELETED = /^(deleted?|removed|obsolete|cancell?ed|deprecated|withdrawn|superseded)\b/i;

/** Warns of the columns that are not read: of each by itself if it looks as if it mattered, and of the rest together. */
export function reportUnknown(table: KnownTable, { list }: SheetContext): void {
  const read = new Set(table.columns.map(({ index }) => index));
  const others: Title[] = [];
  for (const [index, title] of table.titles.slice(0, LIMITS.attributes).entries()) {
    if (read.has(index) || table.ignored.has(index)) continue;
    const cells = filledCells(table, index);
    const deleted =
      cells.some((cell) => DELETED.test(cell)) && table.rows.find((row) => DELETED.test(textOf(row.cells[index])));
    if (deleted)
      list.doubt(
        { ...title.at, line: deleted.line },
        'doubtful-row',
        `the row is marked ${quote(textOf(deleted.cells[index]))}, and is read all the same`,
        `delete such rows or strike them out, or add ${columnHint(title, 'ignore')}`,
      );
    if (cells.length === 0 || isNote(title.text) || (table.section !== undefined && index === 0)) continue;
    const near = title.text.length > 4 ? nearest(title.text, SPELLED_TITLES, title.text.length > 8 ? 2 : 1) : undefined;
    const isNumeric = cells.every((cell) => /^[+−-]?[\d.]/.test(cell) && cell.length < 20);
    const telling = wordsOf(title.text.slice(0, 200)).some(
      (word) => TELLING_WORDS.test(word) && (isNumeric || !/^(status|type|port|vl)$/.test(word)),
    );
    const isWord = /^words?\b/i.test(title.text) && isNumeric;
    const hint = isWord
      ? `if it is the signal's place, add ${columnHint(title, 'signal_offset (32-bit words)')}, or (32-bit words from 1)`
      : `${near === undefined || foldName(near) === foldName(title.text) ? '' : `did you mean ${near}? `}say what it holds with ${columnHint(title)}, or add ${columnHint(title, 'ignore')}`;
    if (title.text === '')
      list.warning(
        title.at,
        'unknown-column',
        `${quote(cells[0] ?? '')} has no column title and is ignored`,
        'title the column, or remove it',
      );
    else if (near !== undefined || telling || isNumeric)
      list.doubt(
        title.at,
        'unknown-column',
        `unknown column ${quote(title.text)} is ignored, though it may change what is sent or decoded`,
        hint,
      );
    else others.push(title);
  }
  const [first] = others;
  if (!first) return;
  const names = someOf(
    others.map(({ text, at }) => (others.length > 1 ? `${columnLetters(at.column - 1)} ${quote(text)}` : quote(text))),
  );
  list.warning(
    first.at,
    'unknown-column',
    others.length > 1 ? `unknown columns ${names} are ignored` : `unknown column ${names} is ignored`,
    `if one holds a setting, say which with ${columnHint(first)}`,
  );
}
