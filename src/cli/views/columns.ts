// Fits a table's columns into a terminal. No number is ever cut, and no word is broken.
import stringWidth from 'string-width';

export const GAP = '  ';
/** A name is cut to this before the table is split. */
const LEAST_NAME = 18;

/** ASCII and our own few signs take one column each, and string-width is slow to load. */
export const widthOf = (text: string): number => (/^[ -~µ±×…]*$/.test(text) ? text.length : stringWidth(text));

export function pad(text: string, width: number, right = false): string {
  const spaces = ' '.repeat(Math.max(0, width - widthOf(text)));
  return right ? spaces + text : text + spaces;
}

/** Names mostly differ at their ends, so it is the middle that goes. */
export function shorten(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  const chars = Array.from(text);
  for (let kept = Math.min(chars.length, width - 1); ; kept--) {
    const short = `${chars.slice(0, kept >> 1).join('')}…${chars.slice(chars.length - kept + (kept >> 1)).join('')}`;
    if (kept <= 0 || widthOf(short) <= width) return short;
  }
}

/** A cell's lines. */
export function breakWords(text: string, width: number): string[] {
  if (widthOf(text) <= width) return [text];
  const lines: string[] = [];
  for (const word of text.split(' ')) {
    const last = lines.at(-1);
    if (last !== undefined && widthOf(`${last} ${word}`) <= width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(shorten(word, width));
  }
  return lines;
}

export const totalOf = (widths: number[]): number =>
  widths.reduce((sum, width) => sum + width + GAP.length, -GAP.length);

/** Takes from the widest columns, but not below `least`, until all fit in `room`. */
export function narrow(widths: number[], least: number[], room: number): number[] {
  const result = widths.map((width, i) => Math.min(width, Math.max(room, least[i] ?? 0)));
  for (let over = totalOf(result) - room; over > 0; over--) {
    const widest = Math.max(...result.map((width, i) => (width > (least[i] ?? 0) ? width : 0)));
    if (widest === 0) break;
    result[result.findLastIndex((width, i) => width === widest && width > (least[i] ?? 0))] = widest - 1;
  }
  return result;
}

export interface Part {
  /** Indexes of the table's columns, and the width of each. */
  columns: number[];
  widths: number[];
}

/** One part if the table can be made to fit. Otherwise several, to go one under another, which all have the first `keys` columns. */
export function fitColumns(head: string[], rows: string[][], keys: number, room: number): Part[] {
  const most = (i: number, measure: (text: string) => number): number =>
    rows.reduce((width, row) => Math.max(width, measure(row[i] ?? '')), 0);
  const longestWord = (text: string): number => Math.max(...text.split(' ').map(widthOf));
  const titles = head.map(longestWord);
  const cells = head.map((_, i) => Math.max(titles[i] ?? 0, most(i, widthOf)));
  const numbers = (text: string): number => (/^[-\d.:*e+]+$/.test(text) ? text.length : 0);
  const least = cells.map((width, i) => Math.max(titles[i] ?? 0, most(i, numbers), Math.min(width, LEAST_NAME)));
  const of = (values: number[], columns: number[]): number[] => columns.map((i) => values[i] ?? 0);
  const all = head.map((_, i) => i);
  const groups = [all.slice(0, keys + 1)];
  for (const i of all.slice(keys + 1)) {
    const group = groups.at(-1) ?? [];
    if (totalOf(of(least, [...group, i])) <= room) group.push(i);
    else groups.push([...all.slice(0, keys), i]);
  }
  const whole = cells.map((width, i) => Math.max(width, widthOf(head[i] ?? '')));
  return groups.map((columns) => ({
    columns,
    widths:
      totalOf(of(whole, columns)) <= room ? of(whole, columns) : narrow(of(cells, columns), of(least, columns), room),
  }));
}
