// The first step of reading a document makes these from a file. They say nothing of what a cell means.
import type { Position } from '../../../validation/source.js';

/** Text as it was typed, or a workbook's number. An empty cell is ''. */
export type Cell = string | number;

/** What a workbook says of a cell besides its value. */
export interface CellMark {
  /** The first cell of the merged range that it is part of. */
  merged?: Position;
  struck?: 'wholly' | 'partly';
  /** Why it has no value that can be used. */
  unreadable?: { cause: string; hint: string };
}

export interface Row {
  line: number;
  cells: Cell[];
  hidden?: boolean;
  /** By the cell's index. */
  marks?: Map<number, CellMark>;
}

export interface Sheet {
  /** Empty for CSV. */
  name: string;
  /** Without the empty ones. */
  rows: Row[];
  hidden?: boolean;
  delimiter?: string;
}

export interface Title {
  /** With a title of two rows put together. */
  text: string;
  /** From a row of units. */
  unit?: string;
  at: Position;
}

export interface Table {
  sheet: Sheet;
  /** One for each column, with empty text where a column has none. */
  titles: Title[];
  /** The rows that the titles take, with any row of units. */
  titleRows: Row[];
  /** The rows of free text just above it. */
  captions: Row[];
  rows: Row[];
  /** In the sectioned format, its section's name. */
  section?: string;
}

/** All that finding tables needs to know about their subject. */
export interface Vocabulary {
  /** What a title stands for, so that two titles of one thing count once. Notes and the like stand for ''. */
  meaningOf(title: string): string | undefined;
  isUnit(text: string): boolean;
  /** Whether a text is one that only data would hold. */
  isValue(text: string): boolean;
}

export const textOf = (cell: Cell | undefined): string => String(cell ?? '').trim();

/** False for a cell that only repeats the one to its left, in a merged range. */
export const isOwnCell = ({ marks }: Row, index: number): boolean =>
  (marks?.get(index)?.merged?.column ?? index + 1) === index + 1;

/** The texts of a row, with a merged range counted once. */
export const textsOf = (row: Row): string[] =>
  row.cells.map(textOf).filter((text, i) => text !== '' && isOwnCell(row, i));

export const positionOf = (sheet: Sheet, row: Row, index: number): Position =>
  row.marks?.get(index)?.merged ?? { sheet: sheet.name, line: row.line, column: index + 1 };

export const titlesAt = ({ sheet, titleRows }: Table): Position => ({
  sheet: sheet.name,
  line: titleRows[0]?.line ?? 1,
  column: 1,
});
