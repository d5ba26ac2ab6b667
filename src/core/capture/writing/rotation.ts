// --rotate and --keep: when a recording goes on in a new file, and what the files are called.
import { AfdxError } from '../../support/errors.js';
import { parseDurationMs } from '../../support/values.js';
import { quote } from '../../support/words.js';

/** Either `bytes` or `ms` is given. */
export interface Rotation {
  bytes?: number;
  ms?: number;
  /** How many files to keep, counting the one that is being written. */
  keep?: number;
}

const LEAST = { bytes: 10_000, ms: 100 };

/** A size such as 100MB or 1GiB, or a time such as 10m. A lower-case m alone is minutes. */
export function parseRotation(given: string): Rotation {
  const text = given.trim();
  const [, number, prefix, binary] = /^(\d+(?:\.\d+)?) ?([kmg])(i)?b$/i.exec(text.replace(/[kKMG]$/, '$&B')) ?? [];
  const rotation = prefix
    ? { bytes: Math.round(Number(number) * (binary ? 1024 : 1000) ** ('kmg'.indexOf(prefix.toLowerCase()) + 1)) }
    : { ms: /^[\d.]+ ?(ms|s|m|min|h)$/.test(text) ? parseDurationMs(text) : 0 };
  if ((rotation.bytes ?? LEAST.bytes) >= LEAST.bytes && (rotation.ms ?? LEAST.ms) >= LEAST.ms) return rotation;
  throw new AfdxError(
    'bad-value',
    `${quote(given)} is no size from 10kB and no time from 100ms`,
    'give it a unit, as in 500MB or 10m',
  );
}

/** The text before and after the number in a file's name: run.pcapng.gz gives run-00001.pcapng.gz. */
export function splitName(path: string): [string, string] {
  const at = path.search(/(\.[a-z][a-z\d]*)?(\.gz)?$/i);
  return [`${path.slice(0, at)}-`, path.slice(at)];
}

export const isRotatedName = (path: string): boolean => /-\d{5,9}-$/.test(splitName(path)[0]);
