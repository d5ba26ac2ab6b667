import { inspect, types } from 'node:util';
import * as v from 'valibot';
import { AfdxError, usageError } from '../core/support/errors.js';
import { copyOf } from '../core/support/values.js';
import { orList, quote, suggest } from '../core/support/words.js';

// Callers may be plain JavaScript, and a misspelt option that was ignored would change a verdict in silence. So every
// argument is checked. Each check's message says what a right value is.

const within = (min: number, max: number, what: string): v.GenericSchema<number> =>
  v.pipe(v.number(what), v.minValue(min, what), v.maxValue(max, what));

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): v.GenericSchema<number> {
  const what =
    max === Number.MAX_SAFE_INTEGER ? `a whole number of at least ${min}` : `a whole number from ${min} to ${max}`;
  return v.pipe(within(min, max, what), v.integer(what));
}

export const oneOf = <const T extends string | number>(values: readonly T[]): v.GenericSchema<T> =>
  v.picklist(values, orList(values));

export const u16 = wholeNumber(0, 0xffff);
export const millis = within(0, Infinity, 'a number of milliseconds');
export const probability = within(0, 1, 'a number from 0 to 1');
export const flag = v.boolean('true or false');
export const text = v.pipe(
  v.string('a string'),
  v.check((given) => given.isWellFormed(), 'a string with no half of a surrogate pair, which UTF-8 cannot hold'),
);
export const abortSignal = v.instance(AbortSignal, 'an AbortSignal');
export const callback = v.custom<(message: string) => void>((value) => typeof value === 'function', 'a function');

/** A copy, since the caller may fill its array again before the call has ended. `instanceof` would fail across realms. */
export const bytes = v.pipe(
  v.custom<Uint8Array>(types.isUint8Array, 'a Uint8Array or Buffer'),
  v.transform((given) => copyOf(given)),
);

/** Text that one of the command line's parsers reads, with its own errors. */
export const parsed = <T>(parse: (value: string) => T): v.GenericSchema<string, T> => v.pipe(text, v.transform(parse));

/** One value or a list of them, as a list. An empty one is refused, since it could mean none or all. */
export function oneOrMore<Input, Output>(item: v.GenericSchema<Input, Output>): v.GenericSchema<unknown, Output[]> {
  return v.pipe(
    v.unknown(),
    v.transform((given): unknown[] => (Array.isArray(given) ? given : [given])),
    v.minLength(1, 'at least one value'),
    v.array(item),
  );
}

const show = (value: unknown): string =>
  inspect(value, { depth: 0, maxArrayLength: 4, maxStringLength: 60, breakLength: Infinity });

/** Checks one argument of the public function `caller`. */
export function argument<Output>(
  caller: string,
  name: string,
  schema: v.GenericSchema<unknown, Output>,
  value: unknown,
): Output {
  const result = v.safeParse(schema, value, { abortEarly: true });
  if (result.success) return result.output;
  const [{ input, message, path = [] }] = result.issues;
  const place = [name, ...path.flatMap(({ key }) => (typeof key === 'string' ? key : []))].join('.');
  if (input === undefined) throw usageError(`${caller}: ${place} is missing`, `give ${message}`);
  throw new AfdxError('bad-value', `${caller}: ${place} cannot be ${show(input)}`, `give ${message}`);
}

type Checks = Record<string, v.GenericSchema<unknown, unknown>>;
export type Checked<C extends Checks> = { [Name in keyof C]?: v.InferOutput<C[Name]> };

/** Checks an object of options. One that is undefined counts as left out. */
export function optionsOf<C extends Checks>(caller: string, checks: C, given: unknown = {}): Checked<C> {
  const names = Object.keys(checks);
  const hint = (): string => `its options are ${names.join(', ')}`;
  if (
    typeof given !== 'object' ||
    given === null ||
    Symbol.iterator in given ||
    given instanceof AbortSignal ||
    given instanceof Promise
  )
    throw usageError(`${caller} takes an object of options, and not ${show(given)}`, hint());
  const options: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(given)) {
    const check = Object.hasOwn(checks, name) ? checks[name] : undefined;
    if (!check) throw usageError(`${caller} has no option ${quote(name)}`, suggest(name, names, hint()));
    if (value !== undefined) options[name] = argument(caller, name, check, value);
  }
  return options;
}

/** A result as its JSON would be read: sharing nothing with our own state, and without the fields that are undefined. */
export const asPlainData = <T>(result: T): T => JSON.parse(JSON.stringify(result)) as T;
