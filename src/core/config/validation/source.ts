import type { ElementKind } from '../attributes.js';

/** From 1. In CSV, the row and the cell. */
export interface Position {
  line: number;
  column: number;
}

export interface Problem extends Position {
  file: string;
  severity: 'error' | 'warning';
  code: string;
  message: string;
  hint: string;
}

/** An element as a file gives it, before any value is judged. Both XML and CSV are read into these. */
export interface SourceElement {
  kind: ElementKind;
  at: Position;
  /** By canonical name. Values are trimmed, and empty ones are left out. */
  attributes: Map<string, { text: string; at: Position }>;
  children: SourceElement[];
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

/** Far above real use (2000 ports take about 1 MB), and low enough to refuse quickly. */
export const LIMITS = { bytes: 32 * 1024 * 1024, elements: 200_000, depth: 32, attributes: 256, problems: 10_000 };

/** Thrown, after a problem has been listed, when reading cannot go on. */
export class ReadingAbandoned extends Error {}

export class ProblemList {
  readonly problems: Problem[] = [];
  private errors = 0;

  constructor(readonly file: string) {}

  get hasErrors(): boolean {
    return this.errors > 0;
  }

  add(severity: Problem['severity'], at: Position, code: string, message: string, hint: string): void {
    // Warnings past the limit are only left out, so that a valid file stays valid.
    if (severity === 'warning' && this.problems.length >= LIMITS.problems) return;
    this.problems.push({ file: this.file, line: at.line, column: at.column, severity, code, message, hint });
    if (severity === 'error' && ++this.errors === LIMITS.problems) {
      this.abandon(
        at,
        'too-many-problems',
        `stopped after ${LIMITS.problems} errors`,
        'fix these, then validate again',
      );
    }
  }

  abandon(at: Position, code: string, message: string, hint: string): never {
    this.add('error', at, code, message, hint);
    throw new ReadingAbandoned();
  }
}
