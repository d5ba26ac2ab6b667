import * as v from 'valibot';
import {
  BIT_NUMBERINGS,
  type BitNumbering,
  checkSheetOptions,
  type SheetOptions,
} from '../core/config/formats/sheets/meaning/context.js';
import { loadConfiguration } from '../core/config/load.js';
import { type Configuration, DEFAULT_SPEED_MBPS, type Speed, SPEEDS_MBPS } from '../core/config/model.js';
import { type ConfigSummary, summarise } from '../core/config/summary.js';
import { placed, type Problem } from '../core/config/validation/problems.js';
import type { Validation } from '../core/config/validation/validate.js';
import { AfdxError } from '../core/support/errors.js';
import { asProperties } from '../core/support/options.js';
import { plural } from '../core/support/words.js';
import { abortSignal, argument, asPlainData, oneOf, optionsOf, text } from './arguments.js';
import { type Abortable, orAbort, runCall } from './calls.js';

/** A valid configuration from `loadConfig`, with the fields of `config show --json`. It cannot be changed. */
export interface Config extends Readonly<ConfigSummary> {
  /** What `config validate` would warn of. */
  readonly warnings: Problem[];
}

interface LoadConfigOptions extends Abortable {
  /** The link rate in Mbit/s that its load must fit: 100 by default. */
  speed?: Speed;
  /** In a table of the whole network: the unit to be. */
  as?: string;
  /** In a table of the whole network: the unit to stand around, as all the others. */
  around?: string;
  /** What the columns with these titles hold, such as `{ Takt: 'period (ms)', Owner: 'ignore' }`. */
  columns?: Record<string, string>;
  /** The end that a sheet counts a word's bits from, and its first number: lsb0 by default. */
  bitNumbering?: BitNumbering;
}

const CHECKS = {
  speed: oneOf(SPEEDS_MBPS),
  as: text,
  around: text,
  columns: v.record(text, text, 'an object of titles and attributes'),
  bitNumbering: oneOf(BIT_NUMBERINGS),
  signal: abortSignal,
};

/** The model behind each Config that has been given out. */
const loaded = new WeakMap<object, { configuration: Configuration; path: string }>();

function deepFreeze<T>(value: T): T {
  if (typeof value === 'object' && value !== null) for (const part of Object.values(value)) deepFreeze(part);
  return Object.freeze(value);
}

async function loadValid(path: string, speedMbps: number, options?: SheetOptions): Promise<Required<Validation>> {
  const { config, problems } = await loadConfiguration(path, speedMbps, options);
  if (config) return { config, problems };
  const errors = problems.filter(({ severity }) => severity === 'error');
  const first = errors[0] as Problem;

  throw new AfdxError(
    'invalid-config',
    `${first.file} has ${plural(errors.length, 'error')}, the first ${placed(first)}`,
    errors.length > 1 ? `${first.hint}; "afdx config validate" lists them all` : first.hint,
  );
}

/**
 * Reads and validates a configuration. Wherever a Config is taken, so is a path, but this reads the file only once.
 *
 * @param path A file in any format that `afdx config validate` reads.
 * @param options The link's speed, and how to read a spreadsheet.
 * @throws AfdxError `invalid-config`, which names the first error and its line, or `cannot-read`.
 * @example
 * const config = await loadConfig('bench.xml');
 * const ports = config.vls.flatMap((vl) => vl.ports.map(({ port }) => port));
 */
export async function loadConfig(path: string, options?: LoadConfigOptions): Promise<Config> {
  argument('loadConfig', 'path', text, path);
  const { speed = DEFAULT_SPEED_MBPS, signal, columns = {}, ...sheet } = optionsOf('loadConfig', CHECKS, options);
  checkSheetOptions(sheet, asProperties());
  const reading = { ...sheet, columns: Object.entries(columns).map(([title, attribute]) => ({ title, attribute })) };
  const { config: configuration, problems } = await runCall(signal, (own) =>
    orAbort(loadValid(path, speed, reading), own),
  );
  const config = deepFreeze(asPlainData({ ...summarise(configuration, speed), warnings: problems }));
  loaded.set(config, { configuration, path });
  return config;
}

export const configOrPath = v.custom<Config | string>(
  (value) => typeof value === 'string' || (typeof value === 'object' && value !== null && loaded.has(value)),
  'a path, or what "await loadConfig(path)" gave',
);

export const pathOf = (given: Config | string): string =>
  typeof given === 'string' ? given : (loaded.get(given)?.path ?? '');

/** The model behind a Config or a path that `configOrPath` has passed. For a path, the warnings that affect values go to `onWarning`. */
export async function configurationOf(
  given: Config | string,
  speedMbps: number,
  onWarning?: (message: string) => void,
): Promise<Configuration> {
  const known = typeof given === 'string' ? undefined : loaded.get(given);
  if (known) return known.configuration;
  const { config, problems } = await loadValid(pathOf(given), speedMbps);
  for (const { file, message, affectsValues } of problems) if (affectsValues) onWarning?.(`${file}: ${message}`);
  return config;
}
