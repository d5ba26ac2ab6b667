import type { SheetReading, TableReading } from '../../core/config/formats/sheets/meaning/reading.js';
import { plural, quote, someOf } from '../../core/support/words.js';
import { out } from '../process/output.js';
import { ink, safe } from '../process/terminal.js';

const MOST_SKIPS = 20;

const placeOf = (sheet: string | undefined, rows: string): string =>
  sheet === undefined ? rows : `sheet ${quote(sheet)}, ${rows}`;

/** "rows 1-3, 7". */
function rowsText(rows: number[]): string {
  const runs: [number, number][] = [];
  for (const row of rows.toSorted((a, b) => a - b)) {
    const last = runs.at(-1);
    if (last && row <= last[1] + 1) last[1] = row;
    else runs.push([row, row]);
  }
  return `${rows.length > 1 ? 'rows' : 'row'} ${someOf(
    runs.map(([from, to]) => (from === to ? String(from) : `${from}-${to}`)),
    6,
  )}`;
}

function printColumns({ columns }: TableReading): void {
  const read = columns.filter(({ attribute }) => attribute !== undefined);
  const width = Math.min(36, Math.max(...read.map(({ title }) => title.length)));
  for (const { column, title, attribute = '', unit } of read)
    out.prose(`  ${column.padEnd(2)} ${safe(title).padEnd(width)}  ${ink.cyan(attribute)}${unit ? ` in ${unit}` : ''}`);
  const skipped = columns
    .filter(({ attribute }) => attribute === undefined)
    .map(({ column, title }) => `${column} ${quote(title)}`);
  if (skipped.length > 0) out.prose(ink.dim(safe(`  skipped: ${someOf(skipped, 12)}`)));
}

/** What was read as what in a spreadsheet, what was skipped, and what was taken from convention. */
export function printReading({ tables, skipped, assumed }: SheetReading): void {
  const seen = new Map<string, string>();
  for (const table of tables) {
    const place = placeOf(table.sheet, `row ${table.row}`);
    const key = JSON.stringify(table.columns);
    const same = seen.get(key);
    out.prose(
      ink.bold(safe(`${place}: a table of ${plural(table.rows, 'row')}${same ? `, with the columns of ${same}` : ''}`)),
    );
    if (same) continue;
    seen.set(key, place);
    printColumns(table);
  }
  for (const { sheet, rows, what, examples } of skipped.slice(0, MOST_SKIPS))
    out.prose(
      safe(`skipped ${placeOf(sheet, rowsText(rows))}: ${what}${examples[0] ? `, such as ${quote(examples[0])}` : ''}`),
    );
  if (skipped.length > MOST_SKIPS) out.prose(`skipped ${skipped.length - MOST_SKIPS} more, which --json lists`);
  for (const assumption of assumed) out.prose(safe(`assumed: ${assumption}`));
}
