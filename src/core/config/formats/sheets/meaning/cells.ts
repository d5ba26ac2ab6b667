// A cell as people write it, turned into the text that its attribute takes.
import { unguardCsv } from '../../../../support/markup.js';
import { toInteger, toNumber } from '../../../../support/values.js';
import { quote } from '../../../../support/words.js';
import { parseValue } from '../../../attribute-values.js';
import { foldName } from '../../../attributes.js';
import type { Cell, Sheet } from '../tables/sheet.js';
import { type Measure, measureOf } from './measures.js';
import { parseTypeWord } from './signal-types.js';
import { type Target, targetOf } from './targets.js';

/** How one column's cells are to be read. */
export interface CellFormat {
  target: Target;
  measure?: Measure;
  /** Its title is the one that we write, so its text is taken to the letter. */
  exact: boolean;
}

export interface CellProblem {
  code: string;
  message: string;
  hint: string;
}

export const NOT_APPLICABLE = /^(n[/.]?a\.?|[-–—]+|none|not applicable)$/i;
export const TICK = /^[x✓✔☑•●*]$/i;

const YES = /^(on|active|activated|enabled?|allowed|used|t|oui|ja|vrai|wahr)$/;
const NO = /^(off|inactive|deactivated|disabled?|not(active|allowed|used)|unused|forbidden|f|non|nein|faux|falsch)$/;

/** Further words for the values of an attribute. Each pattern sees the word without its case and punctuation. */
const WORDS: Record<string, [RegExp, string][]> = {
  direction: [
    [
      /^(t|o|w|transmit(ted|ter|s)|transmission|sent|sender|outputs|outgoing|outbound|emission|produce[dr]?|publish(ed|er)?|src)$/,
      'write',
    ],
    [/^(r|i|receive[drs]|reception|recv|inputs|incoming|inbound|consume[dr]?|subscribe[dr]?|dest)$/, 'read'],
  ],
  network_select: [
    [/^((network|net|bus)s?)?a(and)?((network|net|bus))?b$|^(redundant|dual|all)$/, 'AB'],
    [/^(network|net|bus|only)a$/, 'A'],
    [/^(network|net|bus|only)b$/, 'B'],
  ],
  port_type: [
    [/^(s|sp|samp|sample[d]?|sampling(port|mode))$/, 'Sampling'],
    [/^(q|qp|queued?|queue?ing(port|mode))$/, 'Queuing'],
    [/^(sapport|serviceaccess(point|port)|sapudp|udpsap)$/, 'SAP'],
  ],
  signed: [
    [/^(s|signed|(2s|twos)complement)$/, 'yes'],
    [/^(u|unsigned)$/, 'no'],
  ],
};

function wordText({ attribute, spec }: Target, text: string): string {
  const word = foldName(text);
  const own = WORDS[attribute]?.find(([pattern]) => pattern.test(word))?.[1];
  if (own !== undefined || spec.kind !== 'boolean') return own ?? text;
  if (attribute.startsWith('network_') && word === attribute.at(-1)) return 'yes';
  return TICK.test(text) || YES.test(word) ? 'yes' : NO.test(word) ? 'no' : text;
}

/** VL100, VL_0x64, "100 (0x64)", or the VL's MAC address. */
function vlIdText(text: string, hex: boolean): string {
  const [, high, low] = /^(?:[\da-f]{2}[:-]){4}([\da-f]{2})[:-]([\da-f]{2})$/i.exec(text) ?? [];
  if (high && low) return `0x${high}${low}`;
  const [, first = '', second = ''] = /^(\w+) ?[(/] ?(\w+)\)?$/.exec(text) ?? [];
  if (toInteger(first) !== undefined && toInteger(first) === toInteger(second)) return first;
  return (hex ? /^VL[ _#-]?((?:0x)?[\da-f]+)$/i : /^VL[ _#-]?(\d+|0x[\da-f]+)$/i).exec(text)?.[1] ?? text;
}

/** A product or quotient of numbers and powers, such as 1/128, 2^-7 or 180/2^15. */
function evaluate(text: string): number | undefined {
  const parts = text
    .replace(/\*\*/g, '^')
    .replace(/\^ ?\(([+-]?\d+)\)/g, '^$1')
    .replace(/\(([\d.]+ ?\^ ?[+-]?\d+)\)/g, '$1')
    .split(/ ?([/*×·]| x ) ?/);
  let value = 1;
  for (let i = 0; i < parts.length; i += 2) {
    const [base = '', exponent = '1', ...more] = (parts[i] ?? '').split('^');
    const number = /^(pi|π)$/i.test(base) ? Math.PI : (toNumber(base) ?? NaN);
    // -2^15 is the negative of a power.
    // Any other base is more likely a number with a footnote.
    const isPower = exponent === '1' || /^-?(2|10|16)$/.test(base);
    const factor =
      more.length > 0 || !isPower ? NaN : Math.sign(number) * Math.abs(number) ** (toNumber(exponent) ?? NaN);
    value = parts[i - 1] === '/' ? value / factor : value * factor;
  }
  return Number.isFinite(value) ? value : undefined;
}

const SUPERSCRIPTS = /[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+/g;

/** Digits, signs and spaces in their plain forms. A raised number becomes a power, and is not run into the one before it. */
export const plainDigits = (text: string): string =>
  text
    .replace(SUPERSCRIPTS, '^$&')
    .normalize('NFKC')
    .replace(/[−‐‑]|^[–—]|(?<=\^)[–—]/g, '-')
    .replace(/\s+/g, ' ');

/** Spreadsheets that part cells with semicolons write 0,5 for a half, and 1.000 for a thousand. */
function withDecimalPoint(text: string, sheet: Sheet): string | CellProblem {
  const mark = /^[+-]?[1-9]\d{0,2}([.,])\d{3}$/.exec(text)?.[1];
  if (mark === ',' || (mark === '.' && sheet.delimiter === ';'))
    return {
      code: 'ambiguous-number',
      message: `${quote(text)} could be a fraction or a number of thousands`,
      hint: 'write it with no thousands mark, and not with exactly three decimals',
    };
  const ungrouped = /^[+-]?\d{1,3}([ ']\d{3})+([.,]\d+)?$/.test(text) ? text.replace(/[ ']/g, '') : text;
  return ungrouped.replace(/^([+-]?\d+),(\d+(e[+-]?\d+)?)$/i, '$1.$2');
}

/** A number in the target's own unit. */
function convert(value: number, { quantity }: Target, measure: Measure | undefined): number {
  if (measure?.dimension === 'frequency') {
    // 15.6 Hz is how a period of 64 ms is written, and a period just short of that would lose a whole BAG.
    const period = value === 0 ? 0 : 1000 / (value * measure.factor);
    return Math.abs(period - Math.round(period)) <= period / 200 ? Math.round(period) : period;
  }
  return (
    (value - (measure?.first ?? 0)) *
    (measure?.factor ?? 1) *
    (quantity === 'bits' && measure?.dimension === 'size' ? 8 : 1)
  );
}

/** Whether numbers in this unit can be turned into the target's. */
export function suits({ quantity, attribute, spec }: Target, { dimension, first }: Measure): boolean {
  if (first) return ['offset', 'status'].includes(attribute);
  if (dimension === 'plain' || dimension === 'hex') return true;
  if (dimension === 'frequency') return quantity === 'rate' || attribute === 'period' || attribute === 'message_period';
  if (dimension === 'time') return quantity === 'time' || quantity === 'rate';
  return quantity === 'bytes' || quantity === 'bits' || (quantity === undefined && spec.kind === 'integer');
}

const WITH_UNIT = /^([+-]?[\d.,/^ -]*\d(?:e[+-]?\d+)?) ?([\p{L}°%][\p{L}°/]*)$/u;

/** The unit that a signal's limit or step has in its own cell. */
export const unitInCell = (cell: Cell): string | undefined =>
  typeof cell === 'number' || /0x/i.test(cell)
    ? undefined
    : WITH_UNIT.exec(
        plainDigits(cell.slice(-40))
          .trim()
          .replace(/^.*(\.\.|\bto\b|±|, |[;:–]) ?|[\])]$/g, ''),
      )?.[2];

function numberText(
  given: string,
  { target, measure }: CellFormat,
  sheet: Sheet,
  isTyped: boolean,
): string | CellProblem {
  const hex = measure?.dimension === 'hex';
  let text = target.attribute === 'vlid' ? vlIdText(given, hex) : given;
  if (hex) text = text.replace(/^([\da-f]+)h?$/i, '0x$1');
  else if (target.spec.kind === 'integer' && !target.spec.orText)
    text = text.replace(/^(\d[\da-f]*)h$|^16#([\da-f]+)#$/i, '0x$1$2');
  if (/^0x[\da-f]+$/i.test(text) && measure?.factor === 1 && !measure.first && measure.dimension !== 'frequency')
    return text;
  let unit = target.quantity ? measure : undefined;
  const [, amount, suffix = ''] = WITH_UNIT.exec(text) ?? [];
  const own = measureOf(suffix);
  if (
    amount !== undefined &&
    own &&
    own.dimension !== 'hex' &&
    suits(target, own) &&
    (target.quantity || own.dimension === 'plain')
  ) {
    // A small b is a bit to some and a byte to others.
    if (suffix !== 'b') [text, unit] = [amount, own];
  } else if (
    amount !== undefined &&
    /^(resolution|scale|bias|min|max)$/.test(target.attribute) &&
    !/^([kKMhxe]|bits?|lsb)$/.test(suffix)
  )
    text = amount;
  const pointed = isTyped ? text : withDecimalPoint(text, sheet);
  if (typeof pointed !== 'string') return pointed;
  const value = toNumber(pointed) ?? (target.spec.kind === 'real' ? evaluate(pointed) : undefined);
  if (value === undefined) return given;
  if (unit === undefined && target.quantity === 'rate')
    return {
      code: 'ambiguous-number',
      message: `the rate ${quote(given)} could be in Hz or in ms`,
      hint: 'put (Hz) or (ms) in the title',
    };
  const converted = convert(value, target, unit);
  if (converted !== value) return String(Number(converted.toPrecision(12)));
  // A spreadsheet may save 8 as 8.0 or as 8E+00.
  const isWhole =
    Number.isSafeInteger(value) &&
    /^[\d.]+(e[+-]\d+)?$/i.test(pointed) &&
    /\D/.test(pointed) &&
    !('orText' in target.spec);
  return toNumber(pointed) === undefined || isWhole ? String(value) : pointed;
}

const APERIODIC =
  /^(aperiodic|async(hronous)?|events?|on[ -]?(event|change|demand|request)|event[ -]driven|sporadic)$/i;

/** The attribute's text, which is empty if the cell gives none. Text that is not understood is left for validation to refuse. */
export function cellText(cell: Cell, format: CellFormat, sheet: Sheet): string | CellProblem {
  const { target, exact } = format;
  const { kind } = target.spec;
  const isTyped = typeof cell === 'number';
  // A formula's result has binary noise in the digits that a spreadsheet does not show.
  const trimmed = isTyped
    ? String(Math.abs(cell - Math.round(cell)) < 1e-9 * Math.abs(cell) && kind !== 'real' ? Math.round(cell) : cell)
    : cell.trim();
  const given = sheet.delimiter === undefined ? trimmed : unguardCsv(trimmed).trim();
  if (kind === 'text' || kind === 'labels') {
    const isFree =
      exact ||
      target.attribute === 'unit' ||
      target.attribute === 'message' ||
      (target.attribute === 'name' && target.kind !== 'signal');
    if (!isFree && NOT_APPLICABLE.test(given) && (given.toLowerCase() !== 'none' || kind === 'labels')) return '';
    return target.title === 'signal_name' && !exact ? given.replace(/\s*[\t\r\n]\s*/g, ' ') : given;
  }
  const text = plainDigits(given);
  if (NOT_APPLICABLE.test(text)) return kind === 'boolean' && /^none$/i.test(text) ? 'no' : '';
  if (kind === 'ip') return text;
  if (kind === 'boolean' || kind === 'choice') return wordText(target, text);
  if ((target.attribute === 'period' || target.quantity === 'rate') && APERIODIC.test(text)) return '';
  return numberText(text, format, sheet, isTyped);
}

export function isValueOf(title: string, text: string): boolean {
  const target = targetOf(title);
  return typeof parseValue(target.spec, wordText(target, text)) !== 'object';
}

/** Whether a cell is one that data has and titles do not: a number, an address, a direction or a type. */
export function looksLikeValue(text: string): boolean {
  const word = text.trim();
  if (word === '' || word.length > 40) return false;
  if (/^([+−-]?[\d.,]+ ?[\p{L}]{0,5}|0x[\da-f]+|[\da-f]{2}([:-][\da-f]{2}){5}|VL[ _-]?\d+)$/iu.test(word)) return true;
  if (/^(tx|rx|read|write|sampling|queuing|sap)$/i.test(word)) return true;
  const type = parseTypeWord(word);
  return type !== undefined && (/\d/.test(word) || /^(float|double|bool|boolean|bnr|int|uint)$/i.test(word));
}
