import { type Address, formatAddress } from '../core/daqbios/address.js';
import { AfdxError, toAfdxError } from '../core/support/errors.js';
import { unlessAborted } from '../core/support/waiting.js';

/** For calls that can be given up. */
export interface Abortable {
  /** When it aborts, the call rejects with its reason, and takes no further message. */
  signal?: AbortSignal;
}

/** The calls that follow each of the caller's signals. They share one listener, since Node prints a warning past ten. */
const followers = new WeakMap<AbortSignal, { calls: Set<AbortController>; listener: () => void }>();

/** Aborts `call` when `signal` does, until the function that it returns is called. */
function followSignal(signal: AbortSignal, call: AbortController): () => void {
  let shared = followers.get(signal);
  if (!shared) {
    const calls = new Set<AbortController>();
    shared = { calls, listener: () => calls.forEach((one) => one.abort(signal.reason)) };
    followers.set(signal, shared);
    signal.addEventListener('abort', shared.listener);
  }
  const { calls, listener } = shared;
  calls.add(call);
  return () => {
    calls.delete(call);
    if (calls.size > 0) return;
    signal.removeEventListener('abort', listener);
    followers.delete(signal);
  };
}

/**
 * Runs one public call. `work` gets a signal that follows the caller's. The call rejects with that signal's reason, or
 * else with an AfdxError.
 */
export async function runCall<T>(
  signal: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
  call = new AbortController(),
): Promise<T> {
  signal?.throwIfAborted();
  const unfollow = signal && followSignal(signal, call);
  try {
    return await work(call.signal);
  } catch (error) {
    throw call.signal.aborted ? call.signal.reason : toAfdxError(error);
  } finally {
    unfollow?.();
  }
}

/** What `work` gives, unless the signal aborts first. */
export async function orAbort<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  const result = await unlessAborted(work, signal);
  signal.throwIfAborted();
  return result as T;
}

/** Hands an item to a loop. It resolves once the loop wants the next one, or with true if the loop has been left. */
export type Give<T> = (item: T) => Promise<boolean>;

/**
 * Turns a call that gives items one at a time into something to loop over. It never runs ahead of the loop. `call` is aborted
 * if the loop is left while it waits for an item, as when a race with a timer has given up on `next()`.
 */
export function itemsOf<T>(
  produce: (give: Give<T>, call: AbortController) => Promise<void>,
): AsyncGenerator<T, void, undefined> {
  const call = new AbortController();
  const loop = { waiting: false, left: new Error('the loop was left') };
  const items = offered<T>(
    (give) =>
      produce(give, call).catch((error: unknown) => {
        if (error !== loop.left) throw error;
      }),
    loop,
  );
  // A generator's own return() would wait behind that next(), which would go on to take a message.
  const finish = items.return.bind(items);
  items.return = (value) => {
    if (loop.waiting) call.abort(loop.left);
    return finish(value);
  };
  return items;
}

async function* offered<T>(
  produce: (give: Give<T>) => Promise<void>,
  loop: { waiting: boolean },
): AsyncGenerator<T, void, undefined> {
  const offers: { item: T; resume: (left: boolean) => void }[] = [];
  const state = { ended: false, wake: (): void => undefined };
  const producing = produce(
    (item) =>
      new Promise((resume) => {
        offers.push({ item, resume });
        state.wake();
      }),
  );
  const end = (): void => {
    state.ended = true;
    state.wake();
  };
  producing.then(end, end);
  try {
    for (;;) {
      loop.waiting = true;
      if (offers.length === 0 && !state.ended) await new Promise<void>((resolve) => (state.wake = resolve));
      loop.waiting = false;
      const [offer] = offers;
      if (!offer) break;
      yield offer.item;
      offers.shift()?.resume(false);
    }
    await producing;
  } finally {
    // A loop that has been left has all that it wanted, so it need not hear of losses or limits. But if the IOM has
    // given the reader up, its last item will come again.
    offers.shift()?.resume(true);
    await producing.catch((error: unknown) => {
      if (error instanceof AfdxError && error.code === 'iom-lost') throw error;
    });
  }
}

// A test starts a check and then gives the stimulus, perhaps on another board:
//
//     const check = board.expect('WARN', { silent: true });
//     await other.send('AIR', { signals: { ias: 361 } });
//
// The check needs a few requests before it is watching. So each call that acts on a board waits for the readers that were
// called before it, on any board of that IOM.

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
