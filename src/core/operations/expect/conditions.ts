import type { PortEntry } from '../../board/reports.js';
import { isOutOfRange, isUsable, parseStatus, readSignal, showValue, valueAsSent } from '../../signals/codec.js';
import type { SignalValue } from '../../signals/field.js';
import { withoutLabel } from '../../signals/labels.js';
import { endOfName, findSignal } from '../../signals/names.js';
import { codecOf, isNumeric, type Signal } from '../../signals/signal.js';
import { AfdxError } from '../../support/errors.js';
import { asBuffer, toHex } from '../../support/values.js';
import { quote } from '../../support/words.js';

/** Something that a payload meets or does not. */
export interface Condition {
  description: string;
  holds(payload: Uint8Array): boolean;
  /** The part of a payload that the condition is about, in words. */
  describe(payload: Uint8Array): string;
}

const briefHex = (bytes: Uint8Array): string =>
  bytes.length === 0
    ? 'no bytes'
    : toHex(bytes.subarray(0, 64)) + (bytes.length > 64 ? `… (${bytes.length} bytes)` : '');

/** The whole payload. On a sampling port, the zeros that fill it to its size may be left out. */
export function payloadCondition(port: PortEntry, wanted: Uint8Array, asText: boolean): Condition {
  const show = (bytes: Uint8Array): string =>
    asText ? quote(asBuffer(bytes).toString().replace(/\0+$/, '')) : briefHex(bytes);
  return {
    description: show(wanted),
    holds(payload) {
      const filler = payload.subarray(wanted.length);
      return (
        asBuffer(wanted).equals(payload.subarray(0, wanted.length)) &&
        (filler.length === 0 || (port.type === 'sampling' && filler.every((byte) => byte === 0)))
      );
    },
    describe: show,
  };
}

const isOrdered = (value: SignalValue): value is number | bigint =>
  typeof value === 'number' || typeof value === 'bigint';

/** Negative, zero or positive; NaN when the two cannot be ordered. */
function compare(signal: Signal, seen: SignalValue, wanted: SignalValue): number {
  if (!isOrdered(seen) || !isOrdered(wanted)) return seen === wanted ? 0 : 1;
  if (Object.is(seen, NaN) && Object.is(wanted, NaN)) return 0;
  // A float32 equals the decimal that would be sent as it.
  if (signal.type === 'float32' && Math.fround(Number(seen)) === Math.fround(Number(wanted))) return 0;
  if (seen < wanted) return -1;
  if (seen > wanted) return 1;
  return seen <= wanted ? 0 : NaN;
}

/** 0.01 for "1.25". */
function lastDigitOf(text: string): number {
  const [, decimals = '', exponent = '0'] = /^[+-]?\d*(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(text) ?? [];
  return 10 ** Math.min(0, Number(exponent) - decimals.length);
}

const OPERATORS: Record<string, (order: number) => boolean> = {
  '==': (order) => order === 0,
  '=': (order) => order === 0,
  '!=': (order) => order < 0 || order > 0,
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '>': (order) => order > 0,
  '>=': (order) => order >= 0,
};

/** NAME, an operator, and a value. Only a signal that is normal, under functional test, or has no status can meet it. */
export function signalCondition(port: Pick<PortEntry, 'port' | 'signals'>, expression: string): Condition {
  const at = endOfName(port.signals, expression, /[=!<>]/);
  const operator = /^[=!<>]=?/.exec(expression.slice(at))?.[0] ?? '';
  const test = at > 0 ? OPERATORS[operator] : undefined;
  if (!test)
    throw new AfdxError(
      'bad-value',
      `${quote(expression)} is not a condition`,
      "write NAME, one of == != < <= > >=, and a value, in quotes: --signal 'alt>=35000'",
    );
  const signal = findSignal(port.signals, expression.slice(0, at).trim(), port.port);
  if (!isNumeric(signal) && /[<>]/.test(operator))
    throw new AfdxError(
      'bad-value',
      `signal ${signal.name} is a ${signal.type}, which has no order`,
      'compare it with == or !=',
    );
  const typed = expression.slice(at + operator.length).trim();
  const text = withoutLabel(signal, typed);
  const wanted = codecOf(signal).parse(signal, text);
  const step = isNumeric(signal) ? valueAsSent(signal, text) : undefined;
  // == and != compare with the value as quantised for sending. A threshold is quantised only if that moves it by under 1% of
  // its last typed digit: with steps of 0.1, a value of 0.3 meets ==0.34, but must not meet >=0.34.
  const stepIsEqual =
    !/[<>]/.test(operator) || (text.includes('.') && Math.abs(Number(step) - Number(wanted)) < lastDigitOf(text) / 100);
  return {
    description: `${signal.name} ${operator} ${typed}`,
    holds(payload) {
      const reading = readSignal(signal, payload);
      const { value } = reading;
      if (value === undefined || !isUsable(reading)) return false;
      const order = stepIsEqual && value === step ? 0 : compare(signal, value, wanted);
      return Object.is(wanted, NaN) && operator === '!=' ? order !== 0 : test(order);
    },
    describe(payload) {
      const { value, status } = readSignal(signal, payload);
      const shown = value === undefined ? 'unreadable' : showValue(signal, value);
      const outside = value !== undefined && isUsable({ status }) && isOutOfRange(signal, value);
      return `${signal.name} = ${shown}${status && status !== 'normal' ? ` (${status})` : ''}${outside ? ' (out of range)' : ''}`;
    },
  };
}

/** NAME=STATUS: the signal's functional status, whatever its value is. */
export function statusCondition(port: Pick<PortEntry, 'port' | 'signals'>, expression: string): Condition {
  const at = endOfName(port.signals, expression, /=/);
  if (at < 1)
    throw new AfdxError('bad-value', `${quote(expression)} is not NAME=STATUS`, 'write it as alt=no-computed-data');
  const signal = findSignal(port.signals, expression.slice(0, at).trim(), port.port);
  const wanted = parseStatus(signal, expression.slice(at).replace(/^==?/, ''));
  return {
    description: `${signal.name} is ${wanted}`,
    holds: (payload) => readSignal(signal, payload).status === wanted,
    describe: (payload) => `${signal.name} is ${readSignal(signal, payload).status ?? ''}`,
  };
}
