import Table from 'cli-table3';
import type { PortIdentity } from '../../core/board/reports.js';
import { idOfPort } from '../../core/operations/port-names.js';
import { out } from '../process/output.js';
import { ink, safe } from '../process/terminal.js';
import { breakWords, fitColumns, GAP, pad, widthOf } from './columns.js';

/** Text is made safe by the table, so colour is asked for apart from it. */
export type Cell = string | number | undefined | { text: string | number; paint: (text: string) => string };

/** cli-table3 takes quadratic time, so longer tables get plain columns. */
const MOST_BOXED_ROWS = 150;

const textOf = (cell: Cell): string =>
  cell === undefined ? '-' : safe(String(typeof cell === 'object' ? cell.text : cell));
const painted = (cell: Cell, text: string): string => (typeof cell === 'object' ? cell.paint(text) : text);

export interface Grid {
  head: string[];
  rows: Cell[][];
}

/** Each column's title, with the function that gives its cell. */
export type Columns<T> = Record<string, (item: T) => Cell>;

/** The columns that a table of a board's ports starts with. */
export const PORT_IDENTITY: Columns<PortIdentity> = {
  handle: (port) => port.handle,
  port: (port) => port.port,
  id: idOfPort,
  direction: (port) => port.direction,
  type: (port) => port.type,
};

export function gridOf<T>(items: readonly T[], columns: Columns<T>): Grid {
  const cells = Object.values(columns);
  return { head: Object.keys(columns), rows: items.map((item) => cells.map((cellOf) => cellOf(item))) };
}

/** Leaves out a column in which no row has anything. */
export function withoutEmptyColumns({ head, rows }: Grid): Grid {
  const used = head.map((_, i) => rows.length === 0 || rows.some((row) => row[i] !== undefined));
  return { head: head.filter((_, i) => used[i]), rows: rows.map((row) => row.filter((_, i) => used[i])) };
}

/** Red when it is not zero. */
export const alarm = (count: number | undefined): Cell => (count ? { text: count, paint: ink.red } : count);

/**
 * A box on a terminal that has room for one, and otherwise aligned columns. Columns of numbers align right. A table that is
 * too wide for the terminal is narrowed, and then split into parts that each repeat its first `keys` columns.
 */
export function printTable({ head, rows }: Grid, keys = 1): void {
  const { isTTY, columns: room = 0, rows: height = 0 } = process.stdout as Partial<NodeJS.WriteStream>;
  const texts = rows.map((row) => row.map(textOf));
  const numeric = head.map(
    (_, i) => rows.length > 0 && texts.every((row) => /^[-\d.]+$/.test(row[i] ?? '') && !/\..*\./.test(row[i] ?? '')),
  );
  const parts = fitColumns(head, texts, keys, isTTY && room > 0 ? room : Infinity);
  const boxWidth = head.reduce(
    (sum, title, i) => sum + 3 + texts.reduce((width, row) => Math.max(width, widthOf(row[i] ?? '')), title.length),
    1,
  );
  // The box's three lines must not be what pushes a table off the screen.
  if (isTTY && boxWidth <= room && rows.length <= Math.min(MOST_BOXED_ROWS, height - 10)) {
    const table = new Table({
      head: head.map((title) => ink.bold(title)),
      colAligns: numeric.map((right) => (right ? 'right' : 'left')),
      style: { head: [], border: [], compact: true },
    });
    table.push(...rows.map((row) => row.map((cell) => painted(cell, textOf(cell)))));
    out.line(table.toString());
    return;
  }
  for (const [number, { columns, widths }] of parts.entries()) {
    if (number > 0) out.line();
    for (const row of [head.map((text) => ({ text, paint: ink.bold })), ...rows]) {
      const lines = columns.map((i, at) => breakWords(textOf(row[i]), widths[at] ?? 0));
      for (let line = 0; lines.some((one) => line < one.length); line++) {
        const cell = (i: number, at: number): string =>
          painted(
            row[i],
            pad(lines[at]?.[line] ?? '', numeric[i] || at < columns.length - 1 ? (widths[at] ?? 0) : 0, numeric[i]),
          );
        out.line(columns.map(cell).join(GAP));
      }
    }
  }
}

export function printHeading(text: string, first = false): void {
  out.prose(`${first ? '' : '\n'}${ink.bold(safe(text))}`);
}

/** A bar for a share from 0 to 1. */
export function bar(share: number, width: number): string {
  const filled = Math.min(width, Math.ceil(share * width));
  return (process.stdout.isTTY ? '█' : '#').repeat(filled) + (process.stdout.isTTY ? '░' : '.').repeat(width - filled);
}

/** The peaks of `values` in at most `width` characters, against `top`. */
export function sparkline(values: number[], top: number, width: number): string {
  const step = Math.ceil(values.length / width);
  const peaks = Array.from({ length: Math.ceil(values.length / step) }, (_, i) =>
    Math.max(...values.slice(i * step, (i + 1) * step)),
  );
  return peaks.map((peak) => ' ▁▂▃▄▅▆▇█'.charAt(Math.min(8, Math.ceil((8 * peak) / top)))).join('');
}

/** Starts the next picture of a live display: over the last one on a terminal, and below it in a pipe. */
export function newScreen(first: boolean): void {
  if (process.stdout.isTTY) out.text('\x1b[H\x1b[2J');
  else if (!first) out.line();
}
