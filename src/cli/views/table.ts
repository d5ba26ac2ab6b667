import Table from 'cli-table3';
import { out } from '../process/output.js';
import { ink, safe } from '../process/terminal.js';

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

/** Leaves out a column in which no row has anything. */
export function withoutEmptyColumns({ head, rows }: Grid): Grid {
  const used = head.map((_, i) => rows.length === 0 || rows.some((row) => row[i] !== undefined));
  return { head: head.filter((_, i) => used[i]), rows: rows.map((row) => row.filter((_, i) => used[i])) };
}

/** Red when it is not zero. */
export const alarm = (count: number | undefined): Cell => (count ? { text: count, paint: ink.red } : count);

/** A box on a terminal that has room for one, and otherwise aligned columns. Columns of numbers align right. */
export function printTable(head: string[], rows: Cell[][]): void {
  const texts = rows.map((row) => row.map(textOf));
  const widths = head.map((title, i) =>
    texts.reduce((width, row) => Math.max(width, row[i]?.length ?? 0), title.length),
  );
  const numeric = head.map(
    (_, i) => rows.length > 0 && texts.every((row) => /^[-\d.]+$/.test(row[i] ?? '') && !/\..*\./.test(row[i] ?? '')),
  );
  const boxWidth = widths.reduce((sum, width) => sum + width + 3, 1);
  if (process.stdout.isTTY && rows.length <= MOST_BOXED_ROWS && boxWidth <= process.stdout.columns) {
    const table = new Table({
      head: head.map((title) => ink.bold(title)),
      colAligns: numeric.map((right) => (right ? 'right' : 'left')),
      style: { head: [], border: [], compact: true },
    });
    table.push(...rows.map((row) => row.map((cell) => painted(cell, textOf(cell)))));
    out.line(table.toString());
    return;
  }
  const line = (row: Cell[]): string =>
    row
      .map((cell, i) =>
        painted(
          cell,
          numeric[i]
            ? textOf(cell).padStart(widths[i] ?? 0)
            : textOf(cell).padEnd(i === row.length - 1 ? 0 : (widths[i] ?? 0)),
        ),
      )
      .join('  ');
  out.line(ink.bold(line(head)));
  for (const row of rows) out.line(line(row));
}

export function printHeading(text: string, first = false): void {
  out.line(`${first ? '' : '\n'}${ink.bold(safe(text))}`);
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
