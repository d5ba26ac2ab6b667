import { Args, Flags, type Interfaces } from '@oclif/core';
import { SPEEDS_MBPS } from '../../core/config/model.js';
import { DEFAULT_ADDRESS, parseAddress } from '../../core/daqbios/address.js';
import { BUS_SELECTIONS, parseMacPrefix, requireIp } from '../../core/frame/addresses.js';
import type { NamedValue } from '../../core/signals/codec.js';
import { AfdxError } from '../../core/support/errors.js';
import { parseDurationMs, parseHex, toInteger, toNumber } from '../../core/support/values.js';
import { orList, quote } from '../../core/support/words.js';

type FlagType<T> = Interfaces.FlagDefinition<
  T,
  Interfaces.CustomOptions,
  { multiple: false; requiredOrDefaulted: false }
>;

/** The values that some flags give. */
export type ValuesOf<Specs> = Omit<Interfaces.InferredFlags<Specs>, 'json'>;

/** A flag's default, written as a user would write it. */
const defaultOf = <T>(
  text: string,
  parse: (text: string) => T,
): { default: T; defaultHelp: () => Promise<string> } => ({
  default: parse(text),
  defaultHelp: () => Promise.resolve(text),
});

/** A flag type from a plain parser. */
export function flagOf<T>(helpValue: string, parse: (text: string) => T): FlagType<T> {
  // oclif's overloads cannot be resolved for a type parameter, so the flag is made untyped.
  const untyped = Flags.custom<unknown>({ helpValue, parse: (text) => Promise.resolve(text).then(parse) });
  return untyped as unknown as FlagType<T>;
}

const badValue = (text: string, what: string, hint: string): AfdxError =>
  new AfdxError('bad-value', `${quote(text)} is not ${what}`, hint);

export function integer(min: number, max = Number.MAX_SAFE_INTEGER, helpValue = 'N'): FlagType<number> {
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  return flagOf(helpValue, (text) => {
    const value = toInteger(text);
    if (value !== undefined && value >= min && value <= max) return value;
    throw badValue(text, `a whole number ${range}`, 'write it in decimal, or in hex with 0x');
  });
}

export const byteCount = (min: number, max: number): FlagType<number> => integer(min, max, 'BYTES');

export function real(helpValue: string, min: number, max: number): FlagType<number> {
  return flagOf(helpValue, (text) => {
    const value = toNumber(text);
    if (value !== undefined && value >= min && value <= max) return value;
    throw badValue(text, `a number from ${min} to ${max}`, 'write it as a plain number, such as 0.5');
  });
}

export function choice<T extends string | number>(options: readonly T[]): FlagType<T> {
  return flagOf(options.join('|'), (text) => {
    const found = options.find(
      (option) => String(option).toLowerCase() === text.toLowerCase() || option === toInteger(text),
    );
    if (found === undefined) throw badValue(text, 'known', `use ${orList(options)}`);
    return found;
  });
}

export const ip = flagOf('IP', requireIp);

export const text = (helpValue: string): FlagType<string> => flagOf(helpValue, (value) => value);
export const u16 = integer(0, 0xffff);
export const file = text('FILE');
/** A file to write, for a command that prints something else. */
export const reportFile = flagOf('FILE', (path) => {
  if (path === '-') throw badValue(path, 'a file', 'name one, or /dev/stdout');
  return path;
});
/** A capture to write. Under any of its names, standard output cannot take the listing too. */
export const captureFile = flagOf('FILE', (path) =>
  /^\/(dev\/stdout|(dev|proc\/self)\/fd\/1)$/.test(path) ? '-' : path,
);
export const duration = flagOf('D', parseDurationMs);
export const durationOr = (text: string): ReturnType<typeof defaultOf<number>> => defaultOf(text, parseDurationMs);
export const hex = flagOf('HEX', parseHex);
export const bus = choice(BUS_SELECTIONS);
export const speed = choice(SPEEDS_MBPS);
export const toggle = (summary: string): ReturnType<typeof Flags.boolean<boolean>> => Flags.boolean({ summary });

/** For a flag that can be repeated, and can list values with commas. */
export const LIST = { multiple: true, delimiter: ',' } as const;

function parseAssignment(word: string): NamedValue {
  const at = word.indexOf('=');
  if (at < 1) throw badValue(word, 'NAME=VALUE', 'put = between the name and the value');
  return { name: word.slice(0, at).trim(), value: word.slice(at + 1) };
}

/** A signal's name may hold = or end in spaces before one, so only the port can say where it ends. */
export function parseSetting(word: string): NamedValue {
  const at = word.indexOf('=', 1);
  return at < 0 ? parseAssignment(word) : { name: word.slice(0, at), value: word.slice(at + 1), typed: true };
}

export const setting = flagOf('NAME=VALUE', parseSetting);

export const assignment = flagOf('NAME=VALUE', parseAssignment);

const address = flagOf('HOST[:PORT]', parseAddress);
export const defaultAddress = defaultOf(DEFAULT_ADDRESS, parseAddress);

export const hostFlag = {
  host: address({ summary: "The IOM's address", env: 'AFDX_HOST', ...defaultAddress, helpGroup: 'GLOBAL' }),
};

export const boardFlags = {
  ...hostFlag,
  dev: integer(0, 255)({ summary: 'The board within the IOM', env: 'AFDX_DEV', default: 0, helpGroup: 'GLOBAL' }),
};

export const streamFlags = {
  count: integer(1)({ summary: 'Stop after this many; exit 5 if time runs out first' }),
  duration: duration({ summary: 'Stop after this long' }),
};

export const csvFlags = {
  csv: toggle('Print CSV, with a column for each signal'),
  long: toggle('Print CSV with a row for each signal value'),
  spreadsheet: toggle('Print CSV whose hex starts 0x, so that a spreadsheet keeps it as text'),
};

const macPrefix = flagOf('HEX', parseMacPrefix);
export const macPrefixFlag = {
  'mac-prefix': macPrefix({
    summary: 'The first four bytes of destination MACs',
    ...defaultOf('03:00:00:00', parseMacPrefix),
  }),
};

export const outputFlag = { output: file({ char: 'o', summary: 'Write to this file' }) };

export const speedFlag = { speed: speed({ summary: 'The link rate in Mbit/s', default: 100 }) };

export const requiredArg = (description: string): ReturnType<typeof Args.string> & { required: true } => ({
  ...Args.string({ description }),
  required: true,
});
export const optionalArg = (description: string): ReturnType<typeof Args.string> => Args.string({ description });
