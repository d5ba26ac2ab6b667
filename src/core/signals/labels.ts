// Named values, such as 0=UP;1=DOWN. The numbers are raw codes: they are not scaled.
import { toBoolean, toNumber } from '../support/values.js';
import { orList } from '../support/words.js';
import { badValue, type SignalValue } from './field.js';
import { isScaled, scaled } from './numbers.js';
import type { Signal } from './signal.js';

const CODE = String.raw`[+-]?(?:0x[\da-f]+|0b[01]+|\d+)`;
/** Semicolons and line breaks always part two entries. Other marks do only before the next code. */
const BETWEEN_ENTRIES = new RegExp(String.raw`[;\r\n]|[,/| ](?=${CODE} ?[=:])`, 'i');
const CODE_FIRST = new RegExp(
  String.raw`^(${CODE})(?: ?(?:\.\.|-|to) ?(${CODE}))?(?: ?(?:=>?|:|->|→)| [-–]) ?(\S.*)$`,
  'i',
);
const NAME_FIRST = new RegExp(String.raw`^([^=:]+?) ?[=:(] ?(${CODE})\)?$`, 'i');
const LONGEST_RUN = 256;

const toCode = (text: string, binary: boolean): bigint =>
  (text.startsWith('-') ? -1n : 1n) * BigInt((binary ? '0b' : '') + text.replace(/^[+-]/, ''));

/** The names in a list such as "0=UP; 1=DOWN", "0: UP, 1: DOWN" or "UP=0", by code. Undefined if it is no such list. */
export function parseLabels(text: string): Record<string, string> | undefined {
  const entries: { first: string; last: string; name: string }[] = [];
  const spaced = text.replace(/[^\S\r\n]+/g, ' ');
  for (const part of spaced.split(/^\s*[\d+-]/.test(text) ? BETWEEN_ENTRIES : /[;,\r\n]/)) {
    const entry = part.replace(/[ ,/|]+$/, '').trim();
    if (entry === '') continue;
    const [, first, last = first, name] = CODE_FIRST.exec(entry) ?? [];
    const [, leadingName, code] = NAME_FIRST.exec(entry) ?? [];
    if (first && last && name) entries.push({ first, last, name });
    else if (leadingName && code) entries.push({ first: code, last: code, name: leadingName });
    else return undefined;
  }
  // Codes such as 00, 01, 10 and 11 are bit patterns.
  const codes = entries.flatMap(({ first, last }) => [first, last]);
  const binary =
    codes.some((code) => /^0\d/.test(code)) &&
    codes.every((code) => /^[01]+$/.test(code) && code.length === codes[0]?.length);
  const labels: Record<string, string> = {};
  for (const { first, last, name } of entries) {
    const [from, to] = [toCode(first, binary), toCode(last, binary)];
    if (to < from || to - from >= LONGEST_RUN) return undefined;
    for (let code = from; code <= to; code++) {
      if ((labels[String(code)] ?? name) !== name) return undefined;
      labels[String(code)] = name;
    }
  }
  return entries.length > 0 ? labels : undefined;
}

export const formatLabels = (labels: Record<string, string>): string =>
  Object.entries(labels)
    .map(([code, name]) => `${code}=${name}`)
    .join(';');

/** The value that a code stands for, as a user would type it. */
const valueOfCode = (signal: Signal, code: string): string =>
  isScaled(signal) ? String(scaled(signal, Number(code))) : code;

const namesByValue = new WeakMap<Signal, Map<string, string>>();

export function labelOf(signal: Signal, value: SignalValue): string | undefined {
  if (!signal.values) return undefined;
  let names = namesByValue.get(signal);
  if (!names) {
    names = new Map(Object.entries(signal.values).map(([code, name]) => [valueOfCode(signal, code), name]));
    namesByValue.set(signal, names);
  }
  return names.get(String(typeof value === 'boolean' ? Number(value) : value));
}

/** What a user typed, with a label turned into its value. A word that could mean two values is refused. */
export function withoutLabel(signal: Signal, text: string): string {
  if (!signal.values) return text;
  const entries = Object.entries(signal.values);
  const word = text.trim();
  let named = entries.filter(([, name]) => name === word);
  if (named.length === 0) named = entries.filter(([, name]) => name.toLowerCase() === word.toLowerCase());
  const values = named.map(([code]) => valueOfCode(signal, code));
  const plain = signal.type === 'bool' ? toBoolean(word) : toNumber(word);
  const [value] = values;
  if (value === undefined) {
    if (plain !== undefined) return text;
    const names = [...new Set(Object.values(signal.values))];
    throw badValue(
      signal,
      text,
      'is neither a value nor the name of one',
      `use a number, or ${orList(names.slice(0, 20))}`,
    );
  }
  if (values.length > 1)
    throw badValue(signal, text, 'is the name of several values', `use ${orList(values.slice(0, 20))}`);
  if (plain !== undefined && Number(plain) !== Number(value)) {
    const exact = (number: unknown): string =>
      signal.type === 'bool' ? String(Number(number)) : `${String(number)}e0`;
    throw badValue(
      signal,
      text,
      `is a value, and also the name of ${value}`,
      `write ${exact(plain)} or ${exact(value)}`,
    );
  }
  return value;
}
