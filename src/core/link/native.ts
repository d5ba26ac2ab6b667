import { createRequire } from 'node:module';
import type * as Koffi from 'koffi';
import { AfdxError, messageOf } from '../support/errors.js';

export type Native = typeof Koffi;

/** koffi is optional, and is loaded only by what needs it. `purpose` names that need in the error. */
export function loadNative(purpose: string): Native {
  if (process.platform !== 'linux') {
    throw new AfdxError(
      'no-native-support',
      `${purpose} needs Linux, and this is ${process.platform}`,
      'run the IOM on a Linux machine and reach it with --host',
    );
  }
  try {
    return createRequire(import.meta.url)('koffi') as Native;
  } catch (error) {
    const cause = messageOf(error).split('\n')[0] ?? '';
    throw new AfdxError(
      'no-native-support',
      `${purpose} needs the optional package koffi, which did not load (${cause})`,
      'install afdx again without --omit=optional',
    );
  }
}
