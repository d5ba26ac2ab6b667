import { unguardCsv } from '../../../support/markup.js';
import { toNumber } from '../../../support/values.js';
import { quote, suggest } from '../../../support/words.js';
import { parseValue } from '../../attribute-values.js';
import { attributesOf, type ElementKind } from '../../attributes.js';
import { createElement, START, type Position, type ProblemList, type SourceElement } from '../../validation/source.js';
import { columnLetters, COLUMNS, isTime, PER_MILLISECOND, type Column } from './columns.js';
import { readTable, type CsvTable } from './csv-table.js';

const cellName = ({ line, column }: Position): string => `row ${line}, column ${columnLetters(column - 1)}`;

/** What a cell means, so that "Tx" and "write", or 0x10 and 16, do not contradict each other. */
function meaning(element: SourceElement | undefined, name: string): string | undefined {
  const text = element?.attributes.get(name)?.text;
  const spec = element && attributesOf(element.kind)[name];
  if (text === undefined || !spec) return undefined;
  const value = parseValue(spec, text);
  return typeof value === 'object' ? text : String(value);
}

function agree(one: SourceElement, other: SourceElement, name: string): boolean {
  return !one.attributes.has(name) || !other.attributes.has(name) || meaning(one, name) === meaning(other, name);
}

class CsvReader {
  private readonly root = createElement('configuration', START);
  private readonly vlsById = new Map<string | undefined, SourceElement[]>();
  private vl?: SourceElement;

  constructor(
    private readonly table: CsvTable,
    private readonly list: ProblemList,
  ) {}

  read(): SourceElement {
    const { rows, headerIndex } = this.table;
    const header = rows[headerIndex] ?? [];
    this.checkHeader(header, headerIndex + 1);
    for (const [i, row] of rows.entries()) {
      // Sheets printed over several pages repeat their header.
      const repeated = row.length > 1 && row.every((cell, at) => cell === header[at]);
      if (i > headerIndex && !repeated) this.addRow(this.readCells(row, header, i + 1));
    }
    return this.root;
  }

  private checkHeader(header: string[], line: number): void {
    const seen = new Set<string>();
    for (const [i, title] of header.entries()) {
      const column = this.table.columns[i];
      const at = { line, column: i + 1 };
      if (column && seen.has(column.title) && column.title !== 'vlid') {
        this.list.add(
          'error',
          at,
          'duplicate-column',
          `${cellName(at)}: ${quote(title)} is a second ${column.title} column`,
          'keep one',
        );
      } else if (column) seen.add(column.title);
      else if (title.trim() !== '') {
        const hint = suggest(
          title,
          COLUMNS.map((known) => known.title),
          'remove it, or title it as an XML attribute',
        );
        this.list.add(
          'warning',
          at,
          'unknown-column',
          `${cellName(at)}: unknown column ${quote(title)} is ignored`,
          hint,
        );
      }
    }
  }

  /** Spreadsheets that part cells with semicolons or tabs may write 0,5 for a half and 1.000 for a thousand. */
  private cellText(cell: string, column: Column, at: Position): string {
    let text = unguardCsv(cell.trim()).trim();
    const kind = attributesOf(column.kind)[column.attribute]?.kind;
    if (kind !== 'text') text = text.normalize('NFKC');
    if (kind !== 'text' && /^(n\/?a|[-–—])$/i.test(text)) return '';
    if (column.hex) return text.replace(/^(?=[\da-f]+$)/i, '0x');
    const [, amount, unit = ''] = (isTime(column) ? /^([\d.,]+) ?(\p{L}+)$/u.exec(text) : undefined) ?? [];
    const divisor = PER_MILLISECOND.get(unit) ?? column.divisor ?? 1;
    if (amount !== undefined && PER_MILLISECOND.has(unit)) text = amount;
    if (kind !== 'real' && kind !== 'milliseconds' && kind !== 'integer') return text;
    const mark = /^[+-]?[1-9]\d{0,2}([.,])\d{3}$/.exec(text)?.[1];
    if (mark === ',' || (mark === '.' && this.table.delimiter === ';')) {
      const message = `${cellName(at)}: ${quote(text)} could be a fraction or a number of thousands`;
      this.list.add(
        'error',
        at,
        'ambiguous-number',
        message,
        'write it with no thousands mark, and not with exactly three decimals',
      );
      return text.replace(mark, '');
    }
    text = text.replace(/^([+-]?\d+),(\d+)$/, '$1.$2');
    const value = toNumber(text);
    return value === undefined || divisor === 1 ? text : String(Number((value / divisor).toPrecision(12)));
  }

  private readCells(row: string[], header: string[], line: number): Partial<Record<ElementKind, SourceElement>> {
    const elements: Partial<Record<ElementKind, SourceElement>> = {};
    for (const [i, cell] of row.entries()) {
      const column = this.table.columns[i];
      const at = { line, column: i + 1 };
      if (cell.trim() === '') continue;
      if (this.holdsRows(cell, header.length)) {
        this.list.add(
          'error',
          at,
          'malformed-csv',
          `${cellName(at)}: a quote opens a cell that takes in the rows below it`,
          'remove the quote, or write it as "" inside a quoted cell',
        );
      }
      if (column) {
        const part = createElement(column.kind, at, { [column.attribute]: this.cellText(cell, column, at) });
        if (part.attributes.size > 0) this.merge((elements[column.kind] ??= createElement(column.kind, at)), part);
      } else if (i >= header.length) {
        const message = `${cellName(at)}: ${quote(cell)} lies beyond the last column of the header`;
        this.list.add(
          'error',
          at,
          'extra-cell',
          message,
          'quote any cell of this row that holds the delimiter, or title the column',
        );
        break;
      } else if (header[i]?.trim() === '') {
        this.list.add(
          'warning',
          at,
          'unknown-column',
          `${cellName(at)}: ${quote(cell)} has no column title and is ignored`,
          'title the column, or remove it',
        );
      }
    }
    return elements;
  }

  /** Two stray quotes, such as ditto marks, make one cell of all the rows between them, and that is valid CSV. */
  private holdsRows(cell: string, width: number): boolean {
    const { delimiter, columns } = this.table;
    const idAt = columns.findIndex((column) => column?.title === 'vlid');
    const lines = cell
      .split(/\r\n|\n|\r/)
      .slice(1)
      .map((line) => line.split(delimiter));
    return lines.some(
      (cells) => cells.length >= Math.max(3, 0.75 * width) && /^\s*(0x)?[\da-f]*\s*$/i.test(cells[idAt] ?? ''),
    );
  }

  private merge(into: SourceElement, from: SourceElement): void {
    for (const [name, cell] of from.attributes) {
      const earlier = into.attributes.get(name);
      if (!earlier) into.attributes.set(name, cell);
      else if (!agree(into, from, name)) {
        const message = `${cellName(cell.at)}: ${name} ${quote(cell.text)} contradicts ${quote(earlier.text)} in ${cellName(earlier.at)}`;
        this.list.add(
          'error',
          cell.at,
          'conflicting-rows',
          message,
          `make them agree, or fill the cell on the ${into.kind}'s first row only`,
        );
      }
    }
  }

  /** The VL that a row's cells belong to: that of the row above when there is no id, or else one with its id. */
  private findVl(cells: SourceElement): SourceElement | undefined {
    const id = meaning(cells, 'vlid');
    if (id === undefined) return this.vl;
    const sameKey = this.vlsById.get(id) ?? [];
    const independent = (vl: SourceElement): boolean =>
      [vl, cells]
        .map((one) => meaning(one, 'network_select'))
        .sort()
        .join() === 'A,B';
    const candidates = sameKey.filter((vl) => agree(vl, cells, 'direction') && !independent(vl));
    if (this.vl && candidates.includes(this.vl)) return this.vl;
    if (candidates.length > 1) {
      this.list.add(
        'error',
        cells.at,
        'ambiguous-port',
        `row ${cells.at.line} could belong to either VL ${id}`,
        'fill in its direction and network',
      );
    }
    if (candidates[0]) return candidates[0];
    const vl = createElement('VL', cells.at);
    this.root.children.push(vl);
    // An id has at most four VLs; keeping no more than that stops a broken file from making this quadratic.
    this.vlsById.set(id, [...sameKey.slice(-3), vl]);
    return vl;
  }

  private addRow({ configuration, VL: cells, port, signal }: Partial<Record<ElementKind, SourceElement>>): void {
    if (configuration) this.merge(this.root, configuration);
    const first = cells ?? port ?? signal;
    if (!first) return;
    if (cells) this.vl = this.findVl(cells);
    if (!this.vl) {
      this.list.add(
        'error',
        first.at,
        'orphan-port',
        `row ${first.at.line} has no VL id, and no VL stands above it`,
        'fill in the VL id',
      );
      return;
    }
    if (cells) this.merge(this.vl, cells);
    let owner = this.vl.children.at(-1);
    // A port with several signals takes a row for each, which may repeat the port's cells.
    const identity = ['name', 'portid', 'dest_port'].find((name) => port?.attributes.has(name)) ?? '';
    const repeated =
      signal && owner && meaning(owner, identity) === meaning(port, identity) && port && agree(owner, port, 'portid');
    if (port && owner && repeated) this.merge(owner, port);
    else if (port) this.vl.children.push((owner = port));
    if (signal && owner) owner.children.push(signal);
    else if (signal)
      this.list.add(
        'error',
        signal.at,
        'misplaced-element',
        `row ${signal.at.line} has a signal but no port`,
        'put it on or below the row of its port',
      );
  }
}

export function readCsv(text: string, list: ProblemList): SourceElement {
  return new CsvReader(readTable(text, list), list).read();
}
