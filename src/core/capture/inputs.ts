import { statSync } from 'node:fs';
import { usageError } from '../support/errors.js';
import { displayName } from '../support/files.js';
import { type ByteSource, openBytes } from './byte-source.js';

/** A capture file that has not been opened yet. */
export interface CaptureInput {
  name: string;
  /** False for a pipe, which can be read only once. */
  repeatable: boolean;
  /** `isPreview` is for a look at a file besides the reading itself. */
  open(isPreview?: boolean): Promise<ByteSource>;
}

function isPipe(path: string): boolean {
  try {
    return path === '-' || statSync(path).isFIFO();
  } catch {
    // Opening it will say what is wrong.
    return false;
  }
}

/** `-` is standard input. */
export function inputsOf(paths: readonly string[]): CaptureInput[] {
  if (paths.filter((path) => path === '-').length > 1) throw usageError('standard input is named twice', 'give - once');
  return paths.map((path) => ({ name: displayName(path), repeatable: !isPipe(path), open: () => openBytes(path) }));
}
