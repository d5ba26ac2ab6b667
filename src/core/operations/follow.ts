import type { Feed } from '../board/board.js';

/** The longest that one request waits, which is also how soon a stop is noticed. */
export const POLL_MS = 200;

export interface Limits {
  count?: number;
  durationMs?: number;
  /** The longest wait for the next item. */
  timeoutMs?: number;
  /** The most items to take at once. */
  batch?: number;
  signal: AbortSignal;
}

export interface FollowResult {
  taken: number;
  lost: number;
  end: 'count' | 'duration' | 'timeout' | 'stopped';
}

/**
 * Passes a feed's batches to `consume` until a limit is reached or it returns true, then closes the feed. A batch is
 * acknowledged only after `consume` has finished with it; if that throws, the batch is returned to its ports.
 */
export async function follow<T>(
  feed: Feed<T>,
  limits: Limits,
  consume: (items: T[]) => Promise<boolean> | boolean,
): Promise<FollowResult> {
  const { count = Infinity, durationMs = Infinity, timeoutMs = Infinity, batch = Infinity, signal } = limits;
  const endsAt = performance.now() + durationMs;
  const result: FollowResult = { taken: 0, lost: 0, end: 'stopped' };
  try {
    for (let quietUntil = performance.now() + timeoutMs; result.end === 'stopped' && !signal.aborted;) {
      const waitMs = Math.max(0, Math.min(POLL_MS, Math.min(endsAt, quietUntil) - performance.now()));
      const { items, lost } = await feed.next(Math.min(batch, count - result.taken), waitMs);
      result.lost += lost;
      result.taken += items.length;
      if ((await consume(items)) || result.taken >= count) result.end = 'count';
      else if (performance.now() >= endsAt) result.end = 'duration';
      else if (items.length > 0) quietUntil = performance.now() + timeoutMs;
      else if (performance.now() >= quietUntil) result.end = 'timeout';
    }
  } catch (error) {
    await feed.close(false).catch(() => undefined);
    throw error;
  }
  result.lost += await feed.close(true);
  return result;
}
