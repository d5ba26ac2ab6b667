import { parseRotation, type Rotation } from '../../core/capture/writing/rotation.js';
import { usageError } from '../../core/support/errors.js';
import { flagOf, integer, type ValuesOf } from './values.js';

const sizeOrTime = flagOf('SIZE|D', parseRotation);

export const rotationFlags = {
  rotate: sizeOrTime({ summary: 'Go on in a new, numbered file after this much, as in 500MB or 10m' }),
  keep: integer(1)({ summary: "Keep only this many of this run's files", dependsOn: ['rotate'] }),
};

export type RotationValues = Partial<ValuesOf<typeof rotationFlags>>;

/** `path` is the recording's, and `flag` the one that gives it. */
export function rotationOf(
  { rotate, keep }: RotationValues,
  path: string | undefined,
  flag: string,
): Rotation | undefined {
  if (rotate && (path ?? '-') === '-') throw usageError('--rotate needs a file to record to', `add ${flag} FILE`);
  return rotate && { ...rotate, keep };
}
