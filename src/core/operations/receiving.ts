import type { Board, Feed } from '../board/board.js';
import type { PortEntry, PortStatus } from '../board/reports.js';
import type { Message } from '../end-system/message.js';
import { AfdxError } from '../support/errors.js';
import { plural, someOf } from '../support/words.js';
import { follow, type FollowResult, type Limits } from './follow.js';
import { selectPorts } from './port-names.js';

/** The named read ports, or with no names, all of them. */
export async function readPorts(board: Board, names: string[]): Promise<PortEntry[]> {
  const ports = await selectPorts(names, (some) => board.ports({ names: some, direction: 'read' }), 'read port');
  if (ports.length > 0) return ports;
  throw new AfdxError(
    'unknown-port',
    'the board has no read port',
    'check --dev, or push a configuration that has one',
  );
}

/** The default timeout for a message. A healthy port may be quiet for a little more than its period. */
export const defaultWaitMs = (ports: readonly PortEntry[]): number =>
  ports.reduce((ms, { periodMs = 0 }) => Math.max(ms, 2 * periodMs), 1000);

export const lostMessages = (count: number, hint: string): AfdxError =>
  new AfdxError('messages-lost', `${plural(count, 'message')} ${count === 1 ? 'was' : 'were'} lost to overflow`, hint);

/** Throws if time ran out on a stream: before `count` items came, or while waiting for the next. */
export function requireInTime(
  { taken, end }: Pick<FollowResult, 'taken' | 'end'>,
  count: number | undefined,
  noun: string,
  hint: string,
): void {
  if (end !== 'timeout' && !(end === 'duration' && count !== undefined)) return;
  const some =
    count === undefined
      ? `nothing more came in time, after ${plural(taken, noun)}`
      : `only ${taken} of ${plural(count, noun)} came in time`;
  throw new AfdxError('timeout', taken === 0 ? `no ${noun} came in time` : some, hint);
}

/**
 * Runs `work`, and warns of losses during it that no message's `lost` field reports: frames that the IOM's kernel dropped,
 * which belong to no port, and messages that came while one of these ports was not listening.
 */
export async function withLossWarnings<T>(
  board: Board,
  ports: PortEntry[],
  onWarning: (message: string) => void,
  work: () => Promise<T>,
): Promise<T> {
  const handles = new Set(ports.map(({ handle }) => handle));
  const readCounters = async (): Promise<{ hostDrops: number; statuses: PortStatus[] }> => {
    const { A, B } = await board.stats(false);
    const statuses = handles.size === 0 ? [] : await board.status({ direction: 'read' }).catch(() => []);
    return {
      hostDrops: (A['kernel_drop'] ?? 0) + (B['kernel_drop'] ?? 0),
      statuses: statuses.filter(({ handle }) => handles.has(handle)),
    };
  };
  const before = await readCounters();
  const startedAt = performance.now();
  try {
    return await work();
  } finally {
    const elapsedMs = performance.now() - startedAt;
    const after = await readCounters().catch(() => undefined);
    const lost = (after ?? before).hostDrops - before.hostDrops;
    if (lost > 0)
      onWarning(
        `the IOM's host could not keep up, and lost ${plural(lost, 'frame')} meanwhile (kernel_drop), so messages may be missing`,
      );
    const running = new Map(before.statuses.filter(({ state }) => state === 'running').map((one) => [one.handle, one]));
    const notListening: string[] = [];
    for (const { handle, port, missed = 0, listeningMs = Infinity } of after?.statuses ?? []) {
      const earlier = running.get(handle);
      if (!earlier) continue;
      const count = missed - (earlier.missed ?? 0);
      if (count > 0) onWarning(`port ${port} was disabled meanwhile, and missed ${plural(count, 'message')}`);
      // The board's clock and ours may differ a little in rate.
      if (listeningMs < 0.999 * elapsedMs) notListening.push(port);
    }
    if (notListening.length > 0)
      onWarning(
        `for part of the time, no bus of ${someOf(notListening)} was enabled and had its link, so messages may be missing`,
      );
  }
}

/** Handles a batch of messages, which are removed from their ports when it returns. Returning true ends the stream. */
export type Consume = (messages: Message[]) => Promise<boolean> | boolean;

/** Passes a feed's messages on within the limits, and turns losses and lateness into errors with these hints. */
export async function takeMessages(
  feed: Feed<Message>,
  limits: Limits,
  hints: { lost: string; late: string },
  consume: Consume,
): Promise<void> {
  const followed = await follow(feed, limits, consume);
  if (followed.lost > 0) throw lostMessages(followed.lost, hints.lost);
  requireInTime(followed, limits.count, 'message', hints.late);
}

export interface ReceiveOptions extends Limits {
  /** Leave out the value that a sampling port has already: always, or if it is older than `maxAgeMs`. */
  fresh?: boolean;
  maxAgeMs?: number;
  onWarning: (message: string) => void;
  /** Called once the reader would see whatever arrives. */
  onWatching?(): void;
}

/** Reads ports in the order of arrival, as `recv` does. */
export async function receive(
  board: Board,
  ports: PortEntry[],
  options: ReceiveOptions,
  consume: Consume,
): Promise<void> {
  const take = async (): Promise<void> => {
    const feed = await board.read({
      handles: ports.map(({ handle }) => handle),
      newOnly: options.fresh,
      maxAgeMs: options.maxAgeMs,
    });
    options.onWatching?.();
    const hints = {
      lost: 'read sooner, raise the depth, or use "afdx aevent tail"',
      late: 'wait longer with --timeout, or see with "afdx stats" whether frames arrive and are dropped',
    };
    await takeMessages(feed, options, hints, consume);
  };
  await (options.count === 1 ? take() : withLossWarnings(board, ports, options.onWarning, take));
}
