// A test starts a check and then gives the stimulus, perhaps on another board:
//
//     const check = board.expect('WARN', { silent: true });
//     await other.send('AIR', { signals: { ias: 361 } });
//
// The check needs a few requests before it is watching. So each call that acts on a board waits for the readers that were
// called before it, on any board of that IOM.

import { type Address, formatAddress } from '../core/daqbios/address.js';

/** The readers that are not watching yet, each with its IOM. */
const starting = new Map<Promise<void>, string>();

/** Runs a reader, which calls `onWatching` once it would see whatever arrives. */
export async function asReader<T>(iom: Address, read: (onWatching: () => void) => Promise<T>): Promise<T> {
  let onWatching = (): void => undefined;
  const watching: Promise<void> = new Promise((resolve) => {
    onWatching = () => {
      starting.delete(watching);
      resolve();
    };
  });
  starting.set(watching, formatAddress(iom));
  try {
    return await read(onWatching);
  } finally {
    onWatching();
  }
}

/** Resolves once each reader that has been called so far is watching, or has ended. */
export function readersWatching(iom: Address): Promise<unknown> {
  return Promise.all([...starting].flatMap(([watching, own]) => (own === formatAddress(iom) ? watching : [])));
}
