import { plural, someOf } from '../../support/words.js';
import { cellName, LIMITS, type Position, type SourceElement } from './source.js';

export interface Problem {
  file: string;
  /** In a workbook, the sheet's name. */
  sheet?: string;
  /** From 1. In a sheet, the row and the cell. */
  line: number;
  column: number;
  severity: 'error' | 'warning';
  code: string;
  message: string;
  hint: string;
  /** The other rows of a sheet that have the same problem. */
  alsoRows?: number[];
  /** A warning that values may be sent or decoded otherwise than the document means. */
  affectsValues?: true;
}

/** A problem's message with its place, which that of a sheet has already. */
export const placed = ({ line, message }: Problem): string =>
  /^(sheet ".*", )?row \d+, column/.test(message) ? `in ${message}` : `on line ${line}: ${message}`;

/** Thrown, after a problem has been listed, when reading cannot go on. */
export class ReadingAbandoned extends Error {}

/** The problems of a sheet that have one cause: they are of one kind, in one column, and have one remedy. */
interface Family {
  first: Problem;
  /** Two are shown as they are. From the third on, the first stands for all. */
  second?: Problem;
  count: number;
  rows: Set<number>;
  quotations: Set<string>;
}

const QUOTATION = /"(?:[^"\\]|\\.)*"/;

export class ProblemList {
  private readonly listed: Problem[] = [];
  private readonly families = new Map<string, Family>();
  private readonly sheets: (string | undefined)[] = [undefined];
  private readonly unread = new Set<string>();
  private errors = 0;

  constructor(readonly file: string) {}

  get hasErrors(): boolean {
    return this.errors > 0;
  }

  error(at: Position, code: string, message: string, hint: string): void {
    this.list({ severity: 'error', code, message, hint }, at);
  }

  warning(at: Position, code: string, message: string, hint: string): void {
    this.list({ severity: 'warning', code, message, hint }, at);
  }

  /** A warning that is shown even by the commands that keep others to themselves. */
  doubt(at: Position, code: string, message: string, hint: string): void {
    this.list({ severity: 'warning', code, message, hint, affectsValues: true }, at);
  }

  abandon(at: Position, code: string, message: string, hint: string): never {
    this.error(at, code, message, hint);
    throw new ReadingAbandoned();
  }

  abandonIfErrors(): void {
    if (this.hasErrors) throw new ReadingAbandoned();
  }

  /** All the problems, in the order of the file, with one for each family of three or more. */
  finish(): Problem[] {
    const folded = new Set<Problem | undefined>();
    for (const { first, second, count, rows, quotations } of this.families.values()) {
      if (count < 3) continue;
      folded.add(second);
      rows.delete(first.line);
      const others = [...quotations].slice(1);
      const where =
        rows.size > 0
          ? `${rows.size > 1 ? 'rows' : 'row'} ${someOf([...rows].map(String), 5)}`
          : plural(count - 1, 'other');
      first.message += ` (likewise ${where}${others.length > 0 ? `, with ${someOf(others, 4)}` : ''})`;
      if (rows.size > 0) first.alsoRows = [...rows];
    }
    const order = ({ sheet }: Problem): number => this.sheets.indexOf(sheet);
    return this.listed
      .filter((problem) => !folded.has(problem))
      .sort((a, b) => order(a) - order(b) || a.line - b.line || a.column - b.column);
  }

  private list(what: Omit<Problem, 'file' | 'line' | 'column'>, at: Position): void {
    const { line, column, sheet } = at;
    const problem: Problem = { file: this.file, ...(sheet && { sheet }), line, column, ...what };
    if (sheet !== undefined) {
      // A cell that could not be read is not also wrong for what was left of it.
      const cell = `${line} ${column} ${sheet}`;
      if (this.unread.has(cell)) return;
      if (what.code === 'unreadable-cell' || what.code === 'ambiguous-number') this.unread.add(cell);
      if (this.joinsFamily(problem)) return;
      problem.message = `${cellName(at)}: ${what.message}`;
      if (!this.sheets.includes(problem.sheet)) this.sheets.push(problem.sheet);
    }
    // Warnings past the limit are only left out, so that a valid file stays valid.
    if (what.severity === 'warning' && this.listed.length >= LIMITS.problems) return;
    this.listed.push(problem);
    if (what.severity === 'error' && ++this.errors === LIMITS.problems)
      this.abandon(
        at,
        'too-many-problems',
        `stopped after ${LIMITS.problems} errors`,
        'fix these, then validate again',
      );
  }

  /** Notes a problem in its family, and says whether the family now speaks for it. */
  private joinsFamily(problem: Problem): boolean {
    const { severity, code, sheet, line, column, message, hint } = problem;
    const key = [severity, code, sheet, column, hint.replace(/\d+(:\S+)?/g, '')].join('\n');
    const family = this.families.get(key) ?? { first: problem, count: 0, rows: new Set(), quotations: new Set() };
    this.families.set(key, family);
    family.rows.add(line);
    const quotation = QUOTATION.exec(message)?.[0];
    if (quotation !== undefined) family.quotations.add(quotation);
    if (++family.count === 2) family.second = problem;
    return family.count > 2;
  }
}

/** What building needs besides the element: where problems go, and the element that each object came from. */
export interface BuildContext {
  list: ProblemList;
  origins: Map<object, SourceElement>;
}
