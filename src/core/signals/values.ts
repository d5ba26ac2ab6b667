import { isOutOfRange, isUsable, readSignal } from './codec.js';
import { asInJson, type SignalValue } from './field.js';
import { labelOf } from './labels.js';
import type { Signal, SignalStatus } from './signal.js';

/** The signals of one payload, by name. Read an entry with `own`. */
export interface SignalValues {
  signals: Record<string, SignalValue>;
  signalStatus: Record<string, SignalStatus>;
  /** These two are left out where they would be empty. */
  signalLabels?: Record<string, string>;
  outOfRange?: string[];
}

export function readSignals(signals: readonly Signal[], payload: Uint8Array): SignalValues {
  const found: SignalValues = { signals: {}, signalStatus: {}, signalLabels: undefined, outOfRange: undefined };
  for (const signal of signals) {
    const reading = readSignal(signal, payload);
    const { value, status } = reading;
    if (status !== undefined) setOwn(found.signalStatus, signal.name, status);
    if (value === undefined) continue;
    setOwn(found.signals, signal.name, value);
    const label = labelOf(signal, value);
    if (label !== undefined) setOwn((found.signalLabels ??= {}), signal.name, label);
    if (isOutOfRange(signal, value) && isUsable(reading)) (found.outOfRange ??= []).push(signal.name);
  }
  return found;
}

export const valuesAsInJson = (values: SignalValues['signals']): Record<string, number | boolean | string> =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [name, asInJson(value)]));

/** A signal's entry, even when it is named like a property of every object. */
export const own = <T>(values: Record<string, T> | undefined, name: string): T | undefined =>
  values && Object.hasOwn(values, name) ? values[name] : undefined;

/** Assigning to `__proto__` would set no entry. */
function setOwn<T>(record: Record<string, T>, name: string, value: T): void {
  if (name === '__proto__')
    Object.defineProperty(record, name, { value, enumerable: true, writable: true, configurable: true });
  else record[name] = value;
}
