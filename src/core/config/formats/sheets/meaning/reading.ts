import type { Validation } from '../../../validation/validate.js';

export interface Loaded extends Validation {
  /** For CSV and workbooks. */
  reading?: SheetReading;
}

/** What was read as what in a document, and what was skipped. `config validate` shows it. */
export interface SheetReading {
  tables: TableReading[];
  /** Sheets, tables and rows. Each reason is listed once for a sheet, with all its rows. */
  skipped: { sheet?: string; rows: number[]; what: string; examples: string[] }[];
  /** What the document does not say, and we took from convention. */
  assumed: string[];
}

export interface TableReading {
  sheet?: string;
  /** Where its titles start, and how many rows of data it has. */
  row: number;
  rows: number;
  /** A column with no attribute was skipped. */
  columns: { column: string; title: string; attribute?: string; unit?: string }[];
}

export function noteSkipped(reading: SheetReading, sheet: string, row: number, what: string, example?: string): void {
  let entry = reading.skipped.findLast((one) => one.what === what && (one.sheet ?? '') === sheet);
  if (!entry) reading.skipped.push((entry = { sheet: sheet || undefined, rows: [], what, examples: [] }));
  entry.rows.push(row);
  if (example && entry.examples.length < 3 && !entry.examples.includes(example))
    entry.examples.push(example.slice(0, 60));
}

export function noteAssumed(reading: SheetReading, assumption: string): void {
  if (!reading.assumed.includes(assumption)) reading.assumed.push(assumption);
}
