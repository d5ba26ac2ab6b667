import type { Board, Feed } from '../core/board/board.js';
import type { PortEntry } from '../core/board/schemas.js';
import type { Message } from '../core/end-system/message.js';
import { Entry, type View } from '../core/records/entry.js';
import { AfdxError } from '../core/support/errors.js';
import { plural } from '../core/support/words.js';
import { follow, type Followed, type Limits } from '../core/tasks/follow.js';
import { watchForClosedPipe } from './process/closed-pipe.js';
import { stopSignal } from './process/interruption.js';
import { out } from './process/output.js';
import { warn } from './process/terminal.js';

/** The named read ports, or with no names, all of them. */
export async function readPorts(board: Board, names: string[]): Promise<PortEntry[]> {
  const ports = await board.ports({ names: names.length > 0 ? names : undefined, direction: 'read' });
  if (ports.length > 0) return ports;
  throw new AfdxError(
    'unknown-port',
    'the board has no read port',
    'check --dev, or push a configuration that has one',
  );
}

/** Returns a function that shows a board's messages, and resolves once they are written. */
export function messagePrinter(
  ports: PortEntry[],
  view: View,
): (messages: Message[], refresh?: number) => Promise<void> {
  const byHandle = new Map(ports.map((port) => [port.handle, port]));
  const entry = new Entry();
  return (messages, refresh) => {
    entry.refresh = refresh;
    for (const message of messages) {
      entry.port = byHandle.get(message.handle);
      message.vl = byHandle.get(message.handle)?.vl ?? message.vl;
      entry.setMessage(message);
      view.write(entry);
    }
    return out.flush();
  };
}

export function lostMessages(count: number, hint: string): AfdxError {
  return new AfdxError(
    'messages-lost',
    `${plural(count, 'message')} ${count === 1 ? 'was' : 'were'} lost to overflow`,
    hint,
  );
}

/** Throws if time ran out on a stream: before its count, or in a wait that was bounded. */
export function requireInTime({ taken, end }: Followed, count: number | undefined, noun: string, hint: string): void {
  if (end !== 'timeout' && !(end === 'duration' && count !== undefined)) return;
  const some =
    count === undefined
      ? `nothing more came in time, after ${plural(taken, noun)}`
      : `only ${taken} of ${plural(count, noun)} came in time`;
  throw new AfdxError('timeout', taken === 0 ? `no ${noun} came in time` : some, hint);
}

/** Frames that the IOM's host lost belong to no port, so no port's count shows them. This warns of any lost during `work`. */
export async function warningOfHostDrops<T>(board: Board, work: () => Promise<T>): Promise<T> {
  const count = async (): Promise<number> => {
    const { A, B } = await board.stats(false);
    return (A['kernel_drop'] ?? 0) + (B['kernel_drop'] ?? 0);
  };
  const before = await count();
  try {
    return await work();
  } finally {
    const lost = (await count().catch(() => before)) - before;
    if (lost > 0)
      warn(
        `the IOM's host could not keep up, and lost ${plural(lost, 'frame')} meanwhile (kernel_drop), so messages may be missing`,
      );
  }
}

/** Prints a feed's messages within the limits, and turns losses and lateness into the command's error. */
export async function printMessages(
  feed: Feed<Message>,
  ports: PortEntry[],
  view: View,
  limits: Omit<Limits, 'signal'>,
  hints: { lost: string; late: string },
): Promise<void> {
  const print = messagePrinter(ports, view);
  watchForClosedPipe();
  const followed = await follow(feed, { ...limits, signal: stopSignal }, async (messages) => {
    await print(messages);
    return false;
  });
  if (followed.lost > 0) throw lostMessages(followed.lost, hints.lost);
  requireInTime(followed, limits.count, 'message', hints.late);
}
