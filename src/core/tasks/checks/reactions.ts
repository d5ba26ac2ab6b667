// The checks that judge each message by when the board received it, so that no delay in the client is any part of them.
import type { Board, Feed } from '../../board/board.js';
import type { Departure, PortEntry, PortStatus } from '../../board/reports.js';
import type { Message } from '../../end-system/message.js';
import { round } from '../../support/values.js';
import { plural } from '../../support/words.js';
import { follow } from '../follow.js';
import { type Outgoing, requireCapability } from '../sending.js';
import type { Condition } from './conditions.js';
import {
  type CheckControl,
  contentOf,
  meetsAll,
  milliseconds,
  type Outcome,
  overflowText,
  runningStatus,
  SETTLE_MS,
} from './expectations.js';
import { sendStimulus } from './stimulus.js';

/** A check that has failed watches this much longer, so that it can say how late the answer was. */
const LATE_MS = 1000;

/** A periodic port that is quiet for three periods, and for this long, has stopped. */
const LEAST_STOP_MS = 250;

interface Window extends Departure {
  feed: Feed<Message>;
  /** When the watching began, and when the time that is judged did. */
  openedUs: number;
  startUs: number;
}

async function openWindow(
  board: Board,
  port: PortEntry,
  stimulus: Outgoing | undefined,
  { signal, onWatching }: CheckControl,
): Promise<Window> {
  await requireCapability(board, 'timestamps', 'a check of every message');
  const feed = await board.read({ handles: [port.handle], watch: true });
  try {
    const openedUs = (await board.stats(false)).time * 1e6;
    if (!stimulus) onWatching?.();
    const departure = stimulus && (await sendStimulus(board, stimulus, signal, onWatching));
    return { ...departure, feed, openedUs, startUs: departure?.timeUs ?? openedUs };
  } catch (error) {
    await feed.close(false).catch(() => undefined);
    throw error;
  }
}

/** Shows `judge` each message until it returns true, or none is left from the `forMs` after the window's start. Returns the losses. */
async function scan(
  { feed, startUs }: Window,
  forMs: number,
  signal: AbortSignal,
  judge: (message: Message, atMs: number) => boolean,
): Promise<number> {
  const endsAt = performance.now() + forMs + SETTLE_MS;
  // The clock alone must not end it, since messages from within the window may still be waiting for a slow client.
  const patient: Feed<Message> = {
    next: (max, waitMs) => feed.next(max, Math.max(0, Math.min(waitMs, endsAt - performance.now()))),
    close: (acknowledge) => feed.close(acknowledge && !passed),
  };
  let passed = false;
  const { lost } = await follow(patient, { batch: 1, signal }, ([message]) => {
    if (!message) return performance.now() >= endsAt;
    const atMs = (message.timeUs - startUs) / 1000;
    return (passed = atMs > forMs) || judge(message, atMs);
  });
  signal.throwIfAborted();
  return lost;
}

const faultText = ({ faulted }: Window): string => (faulted ? '; a fault was in force on the VL of the stimulus' : '');

function dropsText(before: PortStatus, { drops = 0, lastDrop }: PortStatus): string {
  const count = drops - (before.drops ?? 0);
  return count > 0
    ? `; the board dropped ${plural(count, 'frame')} of its VL${lastDrop === undefined ? '' : `, the last as ${lastDrop}`}`
    : '';
}

/** Sends a stimulus, and times the first message after it that meets the conditions. */
export async function expectReaction(
  board: Board,
  port: PortEntry,
  conditions: Condition[],
  options: { stimulus: Outgoing; withinMs: number } & CheckControl,
): Promise<Outcome> {
  const { stimulus, withinMs, signal } = options;
  const before = await runningStatus(board, port);
  const window = await openWindow(board, port, stimulus, options);
  const seen: { held?: Message; last?: Message; atMs: number; matched: boolean; messages: number } = {
    atMs: 0,
    matched: false,
    messages: 0,
  };
  // A sampling value is a state, which lasts. A queued message is an event, and one from before the check says nothing.
  const lastsFrom = ({ timeUs }: Message): boolean =>
    timeUs >= window.openedUs ||
    (port.type === 'sampling' && (conditions.length > 0 || window.startUs - timeUs < 3000 * (port.periodMs ?? 0)));
  const lost = await scan(window, withinMs + LATE_MS, signal, (message, atMs) => {
    const meets = meetsAll(conditions, message);
    if (atMs < 0) {
      seen.held = meets && lastsFrom(message) ? message : undefined;
      return false;
    }
    if (seen.held ?? window.unchanged) return true;
    Object.assign(seen, { last: message, atMs, matched: meets, messages: seen.messages + 1 });
    return meets;
  });
  const { held, last, atMs, matched, messages } = seen;
  const outcome = (ok: boolean, saw: string): Outcome => ({
    ok: ok && lost === 0,
    saw: saw + faultText(window) + overflowText(lost),
    messages,
    lost: lost || undefined,
  });
  if (held)
    return outcome(
      false,
      `${contentOf(conditions, held)} already ${milliseconds((window.startUs - held.timeUs) / 1000)} before the stimulus, which is no reaction`,
    );
  if (window.unchanged)
    return outcome(false, 'that the stimulus changed nothing, since its port was sending that value already');
  if (last && matched)
    return {
      ...outcome(
        atMs <= withinMs,
        `${contentOf(conditions, last)} ${atMs <= withinMs ? '' : 'only '}after ${milliseconds(atMs)}`,
      ),
      reactionMs: round(atMs),
    };
  const drops = dropsText(before, await runningStatus(board, port));
  const span = `in the ${milliseconds(withinMs + LATE_MS)} after the stimulus`;
  return outcome(
    false,
    last
      ? `${plural(messages, 'message')} ${span}, the last with ${contentOf(conditions, last)}, at ${milliseconds(atMs)}${drops}`
      : `no message ${span}${drops}`,
  );
}

/** Every message in the window must meet the conditions, and there must be one. */
export async function expectAlways(
  board: Board,
  port: PortEntry,
  conditions: Condition[],
  options: { stimulus?: Outgoing; forMs: number } & CheckControl,
): Promise<Outcome> {
  const { stimulus, forMs, signal } = options;
  const before = await runningStatus(board, port);
  const window = await openWindow(board, port, stimulus, options);
  const seen: { last?: Message; atMs: number; messages: number; gapMs: number } = { atMs: 0, messages: 0, gapMs: 0 };
  const lost = await scan(window, forMs, signal, (message, atMs) => {
    if (atMs < 0) return false;
    Object.assign(seen, {
      last: message,
      atMs,
      messages: seen.messages + 1,
      gapMs: Math.max(seen.gapMs, atMs - seen.atMs),
    });
    return !meetsAll(conditions, message);
  });
  const { last, atMs, messages } = seen;
  const outcome = (ok: boolean, saw: string): Outcome => ({
    ok: ok && lost === 0,
    saw: saw + faultText(window) + overflowText(lost),
    messages,
    lost: lost || undefined,
  });
  if (last && !meetsAll(conditions, last))
    return outcome(false, `${contentOf(conditions, last)} at ${milliseconds(atMs)}, in message ${messages}`);
  const after = await runningStatus(board, port);
  const drops = dropsText(before, after);
  if (!last) return outcome(false, `no message in ${milliseconds(forMs)}${drops}`);
  const saw = `${plural(messages, 'message')}, the last with ${contentOf(conditions, last)}, at ${milliseconds(atMs)}`;
  if ((after.missed ?? 0) > (before.missed ?? 0) || (after.listeningMs ?? Infinity) < forMs)
    return outcome(false, `${saw}; but the port could not receive for part of the time`);
  // A dropped frame may have held the message that breaks the rule. Only an unbroken period shows that its twin came.
  const { periodMs = 0 } = port;
  const gapMs = Math.max(seen.gapMs, forMs - atMs);
  const longestMs = drops ? 1.5 * periodMs : periodMs > 0 ? Math.max(3 * periodMs, LEAST_STOP_MS) : Infinity;
  return gapMs > longestMs
    ? outcome(false, `${saw}; but none came for ${milliseconds(gapMs)}${drops}`)
    : outcome(true, saw + drops);
}
