// A signal's scale, range, labels and initial value. Documents fill these columns for every type, and often with prose.
import { parseLabels } from '../../../../signals/labels.js';
import { scaled } from '../../../../signals/numbers.js';
import { toNumber } from '../../../../support/values.js';
import { quote } from '../../../../support/words.js';
import { type SourceElement, type SourceValue, subjectOf } from '../../../validation/source.js';
import { cellText, plainDigits } from '../meaning/cells.js';
import { columnHint, type KnownTable } from '../meaning/columns.js';
import type { SheetContext } from '../meaning/context.js';
import { RAW_UNIT } from '../meaning/measures.js';
import { noteAssumed } from '../meaning/reading.js';
import { IN_OWN_UNIT } from '../meaning/rows.js';
import { targetOf } from '../meaning/targets.js';
import { LayoutProblem } from './bit-fields.js';

/** Adds the named values that a row gives, in whatever columns, to a signal's list. */
export function addLabels(signal: SourceElement, row: SourceElement): void {
  const cell = (name: string): SourceValue | undefined => row.attributes.get(name);
  const [code, label] = [cell('code'), cell('label')];
  const entries = [
    signal === row ? undefined : signal.attributes.get('values'),
    cell('values'),
    code && label ? { ...code, text: `${code.text}=${label.text}` } : (code ?? label),
    ...(['false', 'true'] as const).map(
      (name, value) => cell(name) && { at: row.at, ...cell(name), text: `${value}=${cell(name)?.text ?? ''}` },
    ),
  ].filter((entry) => entry !== undefined);
  const [first] = entries;
  if (first)
    signal.attributes.set('values', {
      at: first.at,
      text: entries
        .map(({ text }) => text)
        .join(';')
        .slice(0, 20_000),
    });
}

/** The ends of "0..450", "0 to 450", "[-180, 180]" or "±180". */
function endsOf(range: string, table: KnownTable): [string, string] | undefined {
  const text = plainDigits(range.slice(0, 100).replace(/\+\/-/, '±'))
    .replace(/^[[(]|[\])]$/g, '')
    .trim();
  const [, low, high] =
    /^(.+?) ?(?:\.{2,3}|\bto\b|;|:|, |(?<=\d ?)[–—-](?= ?[\d+-])) ?(.+)$/.exec(text) ??
    (range.startsWith('[') ? /^([^,]+),([^,]+)$/.exec(text) : undefined) ??
    [];
  const ends = text.startsWith('±') ? [`-${text.slice(1).trim()}`, text.slice(1)] : [low ?? '', high ?? ''];
  const [min, max] = ends.map((end) => cellText(end, { target: targetOf('signal_min'), exact: false }, table.sheet));
  return typeof min === 'string' &&
    typeof max === 'string' &&
    toNumber(min) !== undefined &&
    toNumber(max) !== undefined
    ? [min, max]
    : undefined;
}

export function settleDetails(signal: SourceElement, table: KnownTable, { list, reading }: SheetContext): void {
  const { attributes } = signal;
  const type = attributes.get('type')?.text ?? '';
  const subject = subjectOf(signal);
  const columnOf = ({ at }: SourceValue): KnownTable['columns'][number] | undefined =>
    table.columns.find(({ index }) => index === at.column - 1);
  const numberOf = (name: string): number | undefined => toNumber(attributes.get(name)?.text ?? '');
  /** Under our own titles, a wrong value is left for validation to refuse. */
  const leaveOut = (name: string, warning?: string, hint = 'correct it, or clear the cell'): void => {
    const value = attributes.get(name);
    if (!value || columnOf(value)?.exact) return;
    attributes.delete(name);
    if (warning)
      list.warning(value.at, 'ignored-cell', `${subject}: ${quote(value.text)} ${warning}, and is ignored`, hint);
  };
  const isInteger = /int|bcd/.test(type);
  const isNumber = isInteger || type.startsWith('float');
  const resolution = attributes.get('resolution');
  const scale = attributes.get('scale');
  if (resolution && isInteger && !scale) attributes.set('scale', resolution);
  else if (resolution && isNumber && numberOf('resolution') !== (numberOf('scale') ?? 1)) {
    const title = columnOf(resolution)?.title ?? { text: '', at: resolution.at };
    const cause = scale
      ? `is not its scale, ${scale.text}, which stands`
      : "is taken for a float's precision, and scales nothing";
    list.doubt(
      resolution.at,
      'ignored-cell',
      `${subject}: the resolution ${resolution.text} ${cause}`,
      `if it is the scale, add ${columnHint(title, 'signal_scale')}`,
    );
  }
  const range = attributes.get('range');
  if (range) {
    const ends = endsOf(range.text, table);
    if (ends)
      for (const [i, name] of ['min', 'max'].entries())
        attributes.set(name, attributes.get(name) ?? { at: range.at, text: ends[i] ?? '' });
    else if (/[=:]/.test(range.text) && parseLabels(range.text) && !attributes.has('values'))
      attributes.set('values', range);
    else leaveOut('range', isNumber ? 'is not a range' : undefined, 'write it as 0..450');
  }
  for (const name of ['min', 'max']) {
    if (!isNumber) leaveOut(name);
    else if (numberOf(name) === undefined) leaveOut(name, 'is not a number');
  }
  if (!isNumber) {
    if (numberOf('scale') === 1) leaveOut('scale');
    if (numberOf('bias') === 0) leaveOut('bias');
  }
  if (!isInteger && type !== 'bool') leaveOut('values', 'names values, which only whole numbers have');
  else if (!parseLabels(attributes.get('values')?.text ?? '0=a'))
    leaveOut('values', 'is not a list of named values', 'write it as 0=UP; 1=DOWN');
  const initial = attributes.get('initial');
  if (
    initial &&
    isNumber &&
    /^[+−-]?[\d.,]+$/.test(initial.text) &&
    !columnOf(initial)?.exact &&
    table.sheet.delimiter !== undefined
  ) {
    const text = cellText(initial.text, { target: targetOf('signal_min'), exact: false }, table.sheet);
    if (typeof text !== 'string') throw new LayoutProblem(initial, text.code, text.message, text.hint);
    attributes.set('initial', { ...initial, text });
  }
  if (/^tb[dc]$/i.test(initial?.text ?? '')) leaveOut('initial', 'is not a value');
  if (isNumber) settleUnits(signal);
  if (/(^|\D)0[01]+ ?[=:]/.test(attributes.get('values')?.text ?? ''))
    noteAssumed(reading, 'codes of one length such as 00, 01 and 10 are binary');
}

const unitKey = (unit: string): string =>
  unit
    .trim()
    .replace(/ ?(\/|per ) ?(bit|lsb|count)$/i, '')
    .replace(/^(°|degrees?|degs)$/i, 'deg')
    .replace(/^(knots?|kts|kn)$/i, 'kt')
    .replace(/^(feet|foot)$/i, 'ft')
    .replace(/^(?:°|deg) ?(?=[CF]$)/, '');
/** Words in a title's brackets that only say "in the signal's own unit". */
const OWN_UNIT =
  /^(eng\b.*|engineering.*|phys.*|scaled|units?|value|lsb|weight|dec(imal)?|operational|note.*|\d|\*+)$/i;

/** Turns raw limits and defaults into values, and refuses a step or a limit that is in another unit than its signal. */
function settleUnits({ attributes }: SourceElement): void {
  let unit = attributes.get('unit')?.text;
  for (const name of IN_OWN_UNIT) {
    const given =
      attributes.get(`${name} unit`) ?? (name === 'min' || name === 'max' ? attributes.get('range unit') : undefined);
    const value = attributes.get(name);
    if (!given || !value) continue;
    if (RAW_UNIT.test(given.text) && !/resolution|scale|bias/.test(name)) {
      const raw = toNumber(
        /^h/i.test(given.text) && name === 'initial'
          ? value.text.replace(/^(?:0x)?([\da-f]+)h?$/i, '0x$1')
          : value.text,
      );
      const [scale, bias] = ['scale', 'bias'].map((key) => toNumber(attributes.get(key)?.text ?? ''));
      if (raw !== undefined)
        attributes.set(name, { ...value, text: String(scaled({ name, type: '', offset: 0, scale, bias }, raw)) });
    } else if (!OWN_UNIT.test(given.text) && !/^h(ex)?$/i.test(given.text)) {
      const isInverse = /^(counts?|lsbs?|bits?) ?(\/|per)/i.test(given.text);
      // Case matters to a prefix: mV is not MV.
      const [one, other] = [unitKey(given.text), unitKey((unit ??= given.text))].map(
        (key) => key.charAt(0).replace(/[^m]/i, (char) => char.toLowerCase()) + key.slice(1).toLowerCase(),
      );
      if (isInverse || one !== other)
        throw new LayoutProblem(
          given,
          'unknown-unit',
          `its ${name} is in ${quote(given.text)}${isInverse ? '' : `, and the signal in ${quote(unit)}`}`,
          "give it as a plain number in the signal's own unit, such as 0.01 or 1/16",
        );
    }
  }
}

/** In ARINC 429's style, a BNR's range implies its resolution. Documents differ on how, so it is not worked out. */
export function warnOfNoResolution({ attributes }: SourceElement, { list }: SheetContext): void {
  const range = attributes.get('range') ?? attributes.get('max');
  if (range && !attributes.has('scale') && !attributes.has('resolution'))
    list.doubt(
      range.at,
      'doubtful-row',
      `signal ${attributes.get('name')?.text ?? ''} is BNR with a range and no resolution, so a step is read as 1`,
      'give its resolution, such as 180/2^15 or 1',
    );
}
