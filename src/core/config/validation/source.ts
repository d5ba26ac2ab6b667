import type { ElementKind } from '../attributes.js';

/** From 1. In a sheet, the row and the cell. */
export interface Position {
  line: number;
  column: number;
  /** The sheet's name, which is empty for CSV. XML has none. */
  sheet?: string;
}

export interface SourceValue {
  text: string;
  at: Position;
}

/** The row of a table that an element came from. */
export interface SourceRow {
  titlesAt: Position;
  /** Where an attribute would stand in this row, if the table has a column for it. */
  cellOf(kind: ElementKind, attribute: string): Position | undefined;
}

/** An element as a file gives it, before any value is judged. Both XML and sheets are read into these. */
export interface SourceElement {
  kind: ElementKind;
  at: Position;
  /** By canonical name. Values are trimmed, and empty ones are left out. */
  attributes: Map<string, SourceValue>;
  children: SourceElement[];
  row?: SourceRow;
}

export const START: Position = { line: 1, column: 1 };

export function createElement(kind: ElementKind, at: Position, values: Record<string, string> = {}): SourceElement {
  const given = Object.entries(values).filter(([, text]) => text.trim() !== '');
  return {
    kind,
    at,
    attributes: new Map(given.map(([name, text]) => [name, { text: text.trim(), at }])),
    children: [],
  };
}

/** An attribute's text as the file has it. */
export const givenText = (element: SourceElement, name: string): string | undefined =>
  element.attributes.get(name)?.text;

/** "signal alt", for the start of a message. */
export const subjectOf = (element: SourceElement): string =>
  `${element.kind} ${givenText(element, 'name') ?? '(unnamed)'}`;

/** A spreadsheet's name for the column at `index`, from 0. */
export function columnLetters(index: number): string {
  return (index >= 26 ? columnLetters(Math.floor(index / 26) - 1) : '') + String.fromCharCode(65 + (index % 26));
}

/** "line 12", "row 12" or 'sheet "Ports", row 12'. */
export function lineName({ line, sheet }: Position): string {
  if (sheet === undefined) return `line ${line}`;
  return `${sheet === '' ? '' : `sheet ${JSON.stringify(sheet)}, `}row ${line}`;
}

export const cellName = (at: Position): string => `${lineName(at)}, column ${columnLetters(at.column - 1)}`;

/** Far above real use (2000 ports take about 1 MB), and low enough to refuse quickly. */
export const LIMITS = {
  bytes: 32 * 1024 * 1024,
  elements: 200_000,
  depth: 32,
  attributes: 256,
  problems: 10_000,
  /** A workbook's sheets and texts once they are unpacked, and the cells of the rectangles that hold its values. */
  unpackedBytes: 64 * 1024 * 1024,
  cells: 4_000_000,
};
