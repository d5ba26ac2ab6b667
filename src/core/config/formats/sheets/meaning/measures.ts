/** A unit that a title, a row of units or a cell may give. */
export interface Measure {
  dimension: 'time' | 'frequency' | 'size' | 'hex' | 'plain';
  /** How many milliseconds, hertz or bytes it is. */
  factor: number;
  name: string;
  /** 1, for a place that is counted from 1. */
  first?: number;
}

const MEASURES: [RegExp, Measure][] = [
  [/^(ms|msecs?|millis|milli ?sec(ond)?s?)$/, { dimension: 'time', factor: 1, name: 'ms' }],
  [/^([uµμ]s|[uµμ]secs?|micro ?s(ec(ond)?s?)?)$/, { dimension: 'time', factor: 1e-3, name: 'µs' }],
  [/^(ns|nsecs?|nanoseconds?)$/, { dimension: 'time', factor: 1e-6, name: 'ns' }],
  [/^(s|secs?|seconds?)$/, { dimension: 'time', factor: 1000, name: 's' }],
  [/^(hz|hertz|1?\/s|per second|(msgs?|messages)\/s)$/, { dimension: 'frequency', factor: 1, name: 'Hz' }],
  [/^khz$/, { dimension: 'frequency', factor: 1000, name: 'kHz' }],
  [/^(b|bytes?|octets?)$/, { dimension: 'size', factor: 1, name: 'bytes' }],
  [/^16[ -]?bit words?$/, { dimension: 'size', factor: 2, name: '16-bit words' }],
  [/^(32[ -]?bit words?|dwords?)$/, { dimension: 'size', factor: 4, name: '32-bit words' }],
  [/^bits?$/, { dimension: 'size', factor: 1 / 8, name: 'bits' }],
  [/^(h|hex|hexa|hexadecimal|0x)$/, { dimension: 'hex', factor: 1, name: 'hex' }],
  [
    /^(dec|decimal|messages|msgs|y\/n|yes\/no|on\/off|tx\/rx|rx\/tx|a\/b|a\/b\/ab|s\/q|\d+ ?(\.\.|-) ?\d+|(note )?\d|\*+)$/,
    { dimension: 'plain', factor: 1, name: '' },
  ],
];

/** The measure in text such as "ms", "[µs]" or "in bytes". */
export function measureOf(text: string): Measure | undefined {
  const word = text
    .trim()
    .toLowerCase()
    .replace(/^[([] ?|\.? ?[)\]]$|\.$/g, '')
    .replace(/^in /, '');
  const [, unit, first] = /^(.*?),? ?from ([01])$/.exec(word.replace(/([01])[ -]based$/, 'from $1')) ?? [];
  const measure = MEASURES.find(([pattern]) => pattern.test(unit === '' ? 'bytes' : (unit ?? word)))?.[1];
  return measure && first === '1' ? { ...measure, name: `${measure.name} from 1`, first: 1 } : measure;
}

/** Units that we cannot turn into ours, but by which a row of units is still known. */
const OTHER_UNITS =
  /^([kmg]?(bit|b)(ps|\/s)|%|min|minutes|ticks?|words?|raw|counts?|ki?b|kbytes|frames|cycles|bags?)$/i;

export const isUnit = (text: string): boolean =>
  (measureOf(text) !== undefined && !/^\d$/.test(text)) || OTHER_UNITS.test(text);

/** A signal's limit or default that is given as it stands in the payload, before any scale. */
export const RAW_UNIT = /^(raw( (values?|counts?))?|counts?|lsbs?|h|hex|hexadecimal)$/i;
