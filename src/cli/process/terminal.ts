import { stripVTControlCharacters } from 'node:util';
import { Chalk, type ChalkInstance } from 'chalk';

const paletteFor = (stream: NodeJS.WriteStream): ChalkInstance =>
  new Chalk({ level: stream.isTTY && !process.env['NO_COLOR'] && process.env['TERM'] !== 'dumb' ? 1 : 0 });

/** Colours for stdout and for stderr, which do nothing off a terminal. */
export const ink = paletteFor(process.stdout);
export const errorInk = paletteFor(process.stderr);

const UNSAFE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;
const escape = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Text from a file, a payload or the network, with nothing left that a terminal would obey. */
export function safe(text: string): string {
  return /^[ -~]*$/.test(text) ? text : text.replace(UNSAFE, escape);
}

/** One line of JSON. JSON.stringify alone would let C1 controls through, and would turn NaN into null. */
export function toJson(value: unknown): string {
  const exact = (_: string, item: unknown): unknown =>
    typeof item === 'bigint' || (typeof item === 'number' && !Number.isFinite(item)) ? String(item) : item;
  return safe(JSON.stringify(value, exact));
}

/** Text broken between words to a terminal's width, with the later lines indented. In a pipe, a line stays whole. */
export function wrapFor({ isTTY, columns }: NodeJS.WriteStream, text: string): string {
  if (!isTTY || !(columns > 20)) return text;
  return text.replace(/.+/g, (line) => {
    const indent = `${/^ */.exec(line)?.[0] ?? ''}  `;
    let used = -1;
    const pieces = line.split(' ').map((word, i) => {
      const width = stripVTControlCharacters(word).length;
      used += 1 + width;
      if (i === 0 || used <= columns) return i === 0 ? word : ` ${word}`;
      used = indent.length + width;
      return `\n${indent}${word}`;
    });
    return pieces.join('');
  });
}

/** Whatever is drawing on the last line of stderr, and must make way for a message. */
export const overlay: { clear?: () => void } = {};

/** A line on stderr, already made safe and coloured. */
export function printError(line: string): void {
  overlay.clear?.();
  process.stderr.write(`${line.startsWith('{') ? line : wrapFor(process.stderr, line)}\n`);
}

export function note(text: string): void {
  printError(errorInk.dim(safe(text)));
}

export function warn(text: string): void {
  printError(`${errorInk.yellow('warning:')} ${safe(text)}`);
}

/** Scripts wait for this line, so it starts with the word itself and no colour. */
export function announceListening(what: string): void {
  printError(safe(`listening ${what}`));
}
