// Reads a table's rows one by one: which are data, and what each says of a VL, a port and a signal.
import { quote } from '../../../../support/words.js';
import { parseValue } from '../../../attribute-values.js';
import { attributesOf, type ElementKind } from '../../../attributes.js';
import {
  cellName,
  type Position,
  type SourceElement,
  type SourceRow,
  type SourceValue,
} from '../../../validation/source.js';
import { type Cell, isOwnCell, positionOf, type Row, textOf, textsOf, titlesAt } from '../tables/sheet.js';
import { type CellProblem, cellText, isValueOf, looksLikeValue, NOT_APPLICABLE, TICK, unitInCell } from './cells.js';
import { type Column, columnFor, filledCells, type KnownTable } from './columns.js';
import type { SheetContext } from './context.js';
import { noteSkipped } from './reading.js';
import { parseTypeWord } from './signal-types.js';

export type Elements = Partial<Record<ElementKind, SourceElement>>;

export type RowContent =
  | {
      is: 'data';
      elements: Elements;
      at: Position;
      /** Its signal only fills a gap. */ spare: boolean;
      /** Its VL id says N/A. */ noVl: boolean;
    }
  /** A heading, a total or a note. `column` is set if it stands in a column of names, where it may be one. */
  | { is: 'text'; text: string; at: Position; column?: Column }
  /** `ends` is the highest level that the struck-out row began. */
  | { is: 'struck'; ends?: 'VL' | 'port' };

/** What a value means, so that "Tx" and "write", or 0x10 and 16, do not contradict each other. */
export function meaningOf(kind: ElementKind, name: string, value: SourceValue | undefined): string | undefined {
  const spec = attributesOf(kind)[name];
  if (!value || !spec) return value?.text;
  const parsed = parseValue(spec, value.text);
  return typeof parsed === 'object' ? value.text : String(parsed);
}

export const sameValue = (kind: ElementKind, name: string, one?: SourceValue, other?: SourceValue): boolean =>
  one?.text === other?.text || meaningOf(kind, name, one) === meaningOf(kind, name, other);

const SPARE =
  /^[([<]?(spares?|reserved|rsvd|padding|pad|filler|unused|not[ _]used)([ _-]?(bits?|bytes?|word|for .*))?[ _#-]?\d*([_-]\d+)*(\[\d+\])?[)\]>]?$/i;
const TOTAL = /^((sub|grand)[ -]?)?(totals?|sum)\b/i;
const NOTE = /^(notes?\b|nb\b|remarks?\b|legend\b|[*#†]|\(\d\)|\[\d\]|\/\/)/i;
/** What is measured in the signal's own unit, unless its cell or its title says otherwise. */
export const IN_OWN_UNIT = ['resolution', 'scale', 'bias', 'range', 'min', 'max', 'initial'];
const AUTHORITIES = ['user', 'released', 'usual'];

export class RowReader {
  /** With the column that stands first, where two give one attribute. */
  private readonly columns: Column[];
  private readonly texts: Map<Cell, string | CellProblem>[];
  /** Columns in which a tick means yes, and so a blank means no. */
  private readonly ticked: Set<Column>;

  constructor(
    private readonly table: KnownTable,
    private readonly context: SheetContext,
  ) {
    this.columns = table.columns.toSorted(
      (a, b) => AUTHORITIES.indexOf(a.authority) - AUTHORITIES.indexOf(b.authority),
    );
    this.texts = this.columns.map(() => new Map<Cell, string | CellProblem>());
    this.ticked = new Set(
      this.columns.filter(({ target, index }) => {
        const cells = target.spec.kind === 'boolean' ? filledCells(table, index) : [];
        return cells.length > 0 && cells.every((cell) => TICK.test(cell));
      }),
    );
  }

  read(row: Row): RowContent {
    const { table, context } = this;
    const at = { sheet: table.sheet.name, line: row.line, column: 1 };
    const filled = this.columns.filter(({ index }) => textOf(row.cells[index]) !== '');
    if (row.marks && this.isStruck(row, filled)) {
      noteSkipped(context.reading, at.sheet, row.line, 'struck out', textsOf(row).slice(0, 6).join(' '));
      context.list.warning(
        at,
        'struck-out',
        'the row is struck out, and is skipped',
        'delete it, or remove the strike if it still holds',
      );
      const own = (...titles: string[]): boolean =>
        filled.some(({ target, index }) => titles.includes(target.title) && !row.marks?.get(index)?.merged);
      return {
        is: 'struck',
        ends: own('vlid', 'vl_name') ? 'VL' : own('name', 'message', 'portid', 'dest_port') ? 'port' : undefined,
      };
    }
    this.checkCells(row);
    const text = this.asText(row, filled, at);
    if (text) return text;
    if (row.hidden)
      context.list.warning(
        at,
        'hidden-row',
        'the row is hidden, and is read all the same',
        'show it, or delete it if it no longer holds',
      );
    return this.asData(row, at);
  }

  private isStruck({ marks, line }: Row, filled: Column[]): boolean {
    // A merged cell also belongs to other rows, which may still hold.
    const own = filled.filter(
      ({ index }) => (marks?.get(index)?.merged ?? line) === line || marks?.get(index)?.struck === 'wholly',
    );
    return own.length > 0 && own.every(({ index }) => marks?.get(index)?.struck === 'wholly');
  }

  /** What only a broken CSV has: cells beyond the titles, and rows within a cell. */
  private checkCells(row: Row): void {
    const { sheet, titles } = this.table;
    const { delimiter } = sheet;
    if (delimiter === undefined) return;
    const idAt = columnFor(this.table, 'vlid')?.index ?? -1;
    for (const [i, cell] of row.cells.entries()) {
      const text = String(cell);
      // Two stray quotes, such as ditto marks, make one cell of all the rows between them, and that is valid CSV.
      const lines = /[\r\n]/.test(text)
        ? text
            .split(/\r\n|\n|\r/)
            .slice(1)
            .map((line) => line.split(delimiter))
        : [];
      if (
        lines.some(
          (cells) =>
            cells.length >= Math.max(3, 0.75 * titles.length) && /^\s*(0x)?[\da-f]*\s*$/i.test(cells[idAt] ?? ''),
        )
      )
        this.context.list.error(
          positionOf(sheet, row, i),
          'malformed-csv',
          'a quote opens a cell that takes in the rows below it',
          'remove the quote, or write it as "" inside a quoted cell',
        );
      if (i < titles.length || text.trim() === '' || !row.cells.some((one) => looksLikeValue(String(one)))) continue;
      this.context.list.error(
        positionOf(sheet, row, i),
        'extra-cell',
        `${quote(text)} lies beyond the last column of the header`,
        'quote any cell of this row that holds the delimiter, or title the column',
      );
      return;
    }
  }

  /** The row as a heading, a total or a note, if it is one. */
  private asText(row: Row, filled: Column[], at: Position): RowContent | undefined {
    const own = filled.filter(({ index }) => isOwnCell(row, index));
    const cellOf = ({ index }: Column): string => textOf(row.cells[index]);
    const isChoice = (column: Column): boolean =>
      column.target.spec.kind === 'choice' &&
      (isValueOf(column.target.title, cellOf(column)) || parseTypeWord(cellOf(column)) !== undefined);
    const first = textOf(row.cells.find((cell) => textOf(cell) !== ''));
    if (own.length > 1 && own.some(isChoice)) return undefined;
    const text = (column?: Column): RowContent => ({
      is: 'text',
      text: first,
      at: column ? positionOf(this.table.sheet, row, column.index) : at,
      column,
    });
    const [lone] = own.toSorted((a, b) => a.index - b.index);
    if (!lone) return text();
    if (own.some(({ target }) => target.kind === 'configuration') && lone.target.kind === 'configuration')
      return undefined;
    if (lone.exact && lone.target.spec.kind === 'text' && own.length > 1) return undefined;
    if (TOTAL.test(first) && (lone.target.spec.kind !== 'text' || /^(\w+[ -]?)?(totals?|sum):?$/i.test(first)))
      return text();
    const isValue = (column: Column): boolean => {
      const { spec, title } = column.target;
      const read = cellText(row.cells[column.index] ?? '', column, this.table.sheet);
      if (spec.kind === 'text') return /^signal_(code|label)$/.test(title);
      return (
        typeof read !== 'string' ||
        (read !== '' && (typeof parseValue(spec, read) !== 'object' || looksLikeValue(read)) && title !== 'portid') ||
        /^\d+$/.test(cellOf(column)) ||
        row.marks?.get(column.index)?.unreadable !== undefined
      );
    };
    if (
      own.some(isValue) &&
      !(own.length === 1 && lone.target.attribute === 'direction' && lone.index === 0 && first.length > 2)
    )
      return undefined;
    if (own.length === 1)
      return text(['name', 'message'].includes(lone.target.attribute) && cellOf(lone) === first ? lone : undefined);
    return NOTE.test(first) || (own.length <= 3 && lone.target.spec.kind !== 'text' && first.includes(' '))
      ? text()
      : undefined;
  }

  private asData(row: Row, at: Position): RowContent {
    const { sheet } = this.table;
    const elements: Elements = {};
    const source = new RowOfTable(this.table, row.line);
    const givers = new Map<SourceValue, Column>();
    for (const [i, column] of this.columns.entries()) {
      const cell = row.cells[column.index] ?? '';
      if (cell === '') continue;
      const cellAt = positionOf(sheet, row, column.index);
      const text = this.readCell(row, column, cellAt, this.texts[i] as Map<Cell, string | CellProblem>);
      if (text === '') continue;
      const { kind, attribute } = column.target;
      const { attributes } = (elements[kind] ??= {
        kind,
        at: cellAt,
        attributes: new Map<string, SourceValue>(),
        children: [],
        row: source,
      });
      const name = attribute === 'rate' ? 'period' : attribute;
      const [earlier, value] = [attributes.get(name), { text, at: cellAt }];
      if (!earlier) {
        attributes.set(name, value);
        givers.set(value, column);
      } else if (name === 'dest_unit') earlier.text += `, ${text}`;
      else if (!sameValue(kind, name, earlier, value))
        this.disagree(name, earlier, value, givers.get(earlier)?.authority === column.authority);
      if (kind === 'signal' && IN_OWN_UNIT.includes(name)) {
        const unit = (name === 'initial' ? undefined : unitInCell(cell)) ?? column.unit;
        if (unit !== undefined) attributes.set(`${name} unit`, { text: unit, at: cellAt });
      }
      if (name === 'vlid' && typeof cell === 'string' && /^\s*\D/.test(cell))
        attributes.set('spelled', { text: cell.trim(), at: cellAt });
    }
    this.fillTicks(elements, row);
    if (elements.port) splitAddresses(elements.port);
    const [name, type] = ['name', 'type'].map((key) => elements.signal?.attributes.get(key)?.text);
    const spare =
      elements.signal !== undefined &&
      !columnFor(this.table, 'signal_name')?.exact &&
      (SPARE.test(name ?? '') || SPARE.test(type ?? ''));
    if (spare) noteSkipped(this.context.reading, sheet.name, row.line, 'spare or reserved', name ?? type);
    return {
      is: 'data',
      elements,
      at,
      spare,
      noVl: NOT_APPLICABLE.test(textOf(row.cells[columnFor(this.table, 'vlid')?.index ?? -1])),
    };
  }

  private readCell(row: Row, column: Column, at: Position, known: Map<Cell, string | CellProblem>): string {
    const { list } = this.context;
    const cell = row.cells[column.index] ?? '';
    const { unreadable, struck } = row.marks?.get(column.index) ?? {};
    if (unreadable)
      list.error(at, 'unreadable-cell', `${quote(column.title.text)} ${unreadable.cause}`, unreadable.hint);
    else if (struck === 'wholly')
      list.error(
        at,
        'struck-out',
        `${quote(textOf(cell))} is struck out, and the rest of its row is not`,
        'strike out the whole row, or delete or replace the value',
      );
    else if (struck)
      list.doubt(
        at,
        'struck-out',
        `part of the cell is struck out, so it is read as ${quote(textOf(cell))}`,
        'delete the old text',
      );
    let text = known.get(cell);
    if (text === undefined) {
      text = cellText(cell, column, this.table.sheet);
      if (known.size < 5000) known.set(cell, text);
    }
    if (typeof text === 'string') return text;
    list.error(at, text.code, text.message, text.hint);
    return textOf(cell);
  }

  private disagree(name: string, earlier: SourceValue, later: SourceValue, equals: boolean): void {
    const message = `${name} ${quote(later.text)} contradicts ${quote(earlier.text)} in ${cellName(earlier.at)}`;
    const hint = "make them agree, or leave one column out with --column 'TITLE=ignore'";
    if (equals) this.context.list.error(later.at, 'conflicting-rows', message, hint);
    else this.context.list.doubt(later.at, 'conflicting-rows', `${message}, which stands`, hint);
  }

  /** Gives "no" to the blank cells of ticked columns, and makes one attribute of a column for each bus. */
  private fillTicks(elements: Elements, row: Row): void {
    for (const { target, index } of this.ticked) {
      const attributes = elements[target.kind]?.attributes;
      // A row that only repeats a key says nothing of the rest.
      if (
        attributes &&
        attributes.size > 2 &&
        !attributes.has(target.attribute) &&
        !target.attribute.startsWith('network_')
      )
        attributes.set(target.attribute, { text: 'no', at: positionOf(this.table.sheet, row, index) });
    }
    const attributes = elements.VL?.attributes;
    const [a, b] = ['network_a', 'network_b'].map((name) => attributes?.get(name));
    const given = a ?? b;
    if (!attributes || !given) return;
    const flags = [a, b].map((value) => value && parseValue({ kind: 'boolean' }, value.text));
    const odd = [a, b].find((_, i) => typeof flags[i] === 'object');
    const buses = {
      text: odd?.text ?? ((flags[0] ? 'A' : '') + (flags[1] ? 'B' : '') || 'neither'),
      at: (odd ?? given).at,
    };
    const stated = attributes.get('network_select');
    if (!stated) attributes.set('network_select', buses);
    else if (!sameValue('VL', 'network_select', stated, buses)) this.disagree('network_select', stated, buses, false);
    for (const name of ['network_a', 'network_b']) attributes.delete(name);
  }
}

/** 10.1.1.1:2000 is an address and a UDP port. */
function splitAddresses({ attributes }: SourceElement): void {
  for (const [address, port] of [
    ['src_ip_address', 'src_port'],
    ['dst_ip_address', 'dest_port'],
  ] as const) {
    const value = attributes.get(address);
    const [, ip, number] = /^([\d.]+):(\d+)$/.exec(value?.text ?? '') ?? [];
    if (value && ip && number && (attributes.get(port)?.text ?? number) === number)
      attributes.set(address, { ...value, text: ip }).set(port, { ...value, text: number });
  }
}

class RowOfTable implements SourceRow {
  constructor(
    private readonly table: KnownTable,
    private readonly line: number,
  ) {}

  get titlesAt(): Position {
    return titlesAt(this.table);
  }

  cellOf(kind: ElementKind, attribute: string): Position | undefined {
    const alike = { name: 'message', size: 'length', offset: 'bit_offset' }[attribute];
    const column = this.table.columns.find(
      ({ target }) => target.kind === kind && [attribute, alike].includes(target.attribute),
    );
    return column && { sheet: this.table.sheet.name, line: this.line, column: column.index + 1 };
  }
}
