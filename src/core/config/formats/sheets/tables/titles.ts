// Which rows are a table's titles. They may take two rows, and have a row of units above or below:
//
//     VL ID | BAG | Source   |          <- a group's title stands over its first column, or is merged across them
//           |     | IP       | UDP port
//     hex   | ms  |          |
import { LIMITS } from '../../../validation/source.js';
import { type Cell, type Row, type Sheet, textOf, textsOf, type Title, type Vocabulary } from './sheet.js';

export interface TitleBlock {
  titles: Title[];
  /** Indexes in the sheet's rows. `end` is the first row after the block. */
  start: number;
  end: number;
}

const oneLine = (row: Row | undefined, i: number): string => textOf(row?.cells[i]).replace(/\s+/g, ' ');

/** What fills a row of units under the columns that have none. */
const FILLER = /^([-–—/]*|n\/?a|[([]?(units?|text|string|name|enum|integer|int|number|#|-)[)\]]?:?)$/i;

export class TitleFinder {
  constructor(
    private readonly sheet: Sheet,
    private readonly vocabulary: Vocabulary,
  ) {}

  /** Whether a row has no cell that only data would hold. */
  isWords(row: Row | undefined): boolean {
    return row?.cells.every((cell) => typeof cell === 'string' && !this.vocabulary.isValue(cell)) ?? false;
  }

  /** The titles that start in the row at `index`, if any do. Rows before `floor` belong to other titles. */
  at(index: number, floor: number): TitleBlock | undefined {
    const { rows } = this.sheet;
    const [first, second] = [rows[index], rows[index + 1]];
    if (!first || !this.mayBeTitles(first, rows[index - 1])) return undefined;
    let titles = this.titlesOf(first);
    let [start, end] = [index, index + 1];
    if (second && this.isWords(second) && !this.isUnits(second)) {
      const both = this.combine(first, second);
      const [upper, lower, together] = [this.known(titles), this.known(this.titlesOf(second)), this.known(both)];
      const addsUnits = together === upper && both.some(({ unit }) => unit !== undefined);
      if (together > Math.max(upper, lower) || (addsUnits && together > lower)) [titles, end] = [both, index + 2];
      // The first row only names groups of the columns below it.
      else if (lower > upper) return undefined;
    }
    if (this.known(titles) < 2) return undefined;
    for (const units of [index > floor ? index - 1 : -1, end]) {
      if (!this.isUnits(rows[units])) continue;
      titles = titles.map((title, i) => {
        const unit = oneLine(rows[units], i);
        return FILLER.test(unit) || (title.text.endsWith(unit) && rows[units]?.marks?.has(i))
          ? title
          : { ...title, unit };
      });
      [start, end] = [Math.min(start, units), Math.max(end, units + 1)];
    }
    return { titles, start, end };
  }

  titlesOf(row: Row): Title[] {
    return row.cells.map((_, i) => ({
      text: oneLine(row, i),
      at: { sheet: this.sheet.name, line: row.line, column: i + 1 },
    }));
  }

  /** A few titles may look like data, as those of columns for each bit or each unit do. */
  private mayBeTitles(row: Row, above: Row | undefined): boolean {
    if (this.isWords(row)) return true;
    const isValue = (cell: Cell = ''): boolean => typeof cell === 'number' || this.vocabulary.isValue(cell);
    // Looking titles up is slow, and a row whose first value stands under another value is plainly data.
    if (above?.line === row.line - 1 && isValue(above.cells[row.cells.findIndex((cell) => isValue(cell))]))
      return false;
    const words = row.cells
      .slice(0, LIMITS.attributes)
      .filter((cell) => typeof cell === 'string' && this.vocabulary.meaningOf(cell));
    const values = textsOf(row).filter((text) => this.vocabulary.isValue(text)).length;
    return (
      words.length > 4 ||
      (words.length > 1 &&
        words.length > values &&
        words.some((word) => this.vocabulary.meaningOf(String(word)) === 'vlid'))
    );
  }

  private known(titles: Title[]): number {
    const meanings = titles.slice(0, LIMITS.attributes).map(({ text }) => this.vocabulary.meaningOf(text) ?? '');
    return new Set(meanings).add('').size - 1;
  }

  private isUnits(row: Row | undefined): boolean {
    if (!row) return false;
    // A title that is merged down over the row of units is not one of them.
    const own = row.cells.map((cell, i) =>
      (row.marks?.get(i)?.merged?.line ?? row.line) === row.line ? textOf(cell) : '',
    );
    const texts = own.filter((text) => !FILLER.test(text));
    // Beside Max, Min is not minutes.
    if (texts.some((text) => /^max/i.test(text))) return false;
    const isUnit = (text: string): boolean => this.vocabulary.isUnit(text) || /^[([].*[)\]]$/.test(text);
    const others = texts.filter((text) => !isUnit(text));
    return (
      texts.length > 0 &&
      2 * others.length <= texts.length &&
      !others.some((text) => this.vocabulary.isValue(text) || this.vocabulary.meaningOf(text))
    );
  }

  private combine(upper: Row, lower: Row): Title[] {
    const knows = (text: string): boolean => this.vocabulary.meaningOf(text) !== undefined;
    let group = '';
    return Array.from({ length: Math.max(upper.cells.length, lower.cells.length) }, (_, i): Title => {
      const [top, bottom] = [oneLine(upper, i), oneLine(lower, i)];
      const at = { sheet: this.sheet.name, line: bottom === '' ? upper.line : lower.line, column: i + 1 };
      const alone = bottom === '' || bottom === top;
      group = alone ? '' : top || group;
      if (alone) return { text: top, at };
      const isGroup =
        [i - 1, i + 1].some((other) => oneLine(upper, other) === top) ||
        (oneLine(upper, i + 1) === '' && oneLine(lower, i + 1) !== '');
      if (/^raw\b/i.test(group) && knows(bottom)) return { text: bottom, unit: 'raw', at };
      if (knows(top) && this.vocabulary.isUnit(bottom) && !(isGroup && knows(bottom)))
        return { text: top, unit: bottom, at };
      if (knows(`${group} ${bottom}`)) return { text: `${group} ${bottom}`.trim(), at };
      return { text: knows(bottom) ? bottom : `${top} ${bottom}`.trim(), at };
    });
  }
}
