import { Spread } from '../../analysis/statistics/measures.js';
import type { Board } from '../../board/board.js';
import type { PortEntry, PortStatus } from '../../board/reports.js';
import { COUNTERS } from '../../end-system/counters.js';
import type { Message } from '../../end-system/message.js';
import { dataOf } from '../../frame/datagram.js';
import { Flaw, flawCodes } from '../../frame/problems.js';
import { AfdxError } from '../../support/errors.js';
import { round } from '../../support/values.js';
import { sleep } from '../../support/waiting.js';
import { plural } from '../../support/words.js';
import { follow, POLL_MS } from '../follow.js';
import { requireCapability } from '../sending.js';
import type { Condition } from './conditions.js';

export interface Outcome {
  /** Whether the expectation was met. */
  ok: boolean;
  /** What came, in words. */
  saw: string;
  /** How many messages were looked at. */
  messages: number;
  /** Messages that the port had lost to overflow. Any such loss fails the check. */
  lost?: number;
  /** From when the stimulus left to when the match came, by the board's clock. It is given for a late match too. */
  reactionMs?: number;
}

/** What every check is run with. */
export interface CheckControl {
  signal: AbortSignal;
  /** Called once the check would see whatever arrives. */
  onWatching?: () => void;
  onWarning?: (message: string) => void;
}

export const milliseconds = (ms: number): string => `${round(ms)} ms`;

/** A port that is not listening proves nothing about the sender, so that is an error and not a verdict. */
export async function runningStatus(board: Board, port: PortEntry): Promise<PortStatus> {
  const status = (await board.status({ direction: 'read' })).find(({ handle }) => handle === port.handle);
  if (!status)
    throw new AfdxError('config-replaced', "the board's configuration was replaced meanwhile", 'run the command again');
  if (status.state !== 'running')
    throw new AfdxError(
      'disabled',
      `port ${port.port} cannot receive: its state is ${status.state}`,
      'enable it with "afdx enable"',
    );
  return status;
}

export const meetsAll = (conditions: Condition[], message: Message): boolean =>
  !(message.flaws & Flaw.badUdpChecksum) && conditions.every((condition) => condition.holds(dataOf(message)));

/** What the conditions see in a message, in words. */
export function contentOf(conditions: Condition[], message: Message): string {
  const parts = [...new Set(conditions.map((condition) => condition.describe(dataOf(message))))];
  return (
    (parts.join(', ') || plural(message.size, 'byte')) +
    (message.flaws ? ` [${flawCodes(message.flaws).join(', ')}]` : '')
  );
}

export const overflowText = (lost: number): string =>
  lost > 0 ? `; ${plural(lost, 'message')} had been lost to overflow` : '';

/** Waits for a message that meets every condition. A queue is consumed up to that message, and no further. */
export async function expectMessage(
  board: Board,
  port: PortEntry,
  conditions: Condition[],
  options: { withinMs: number; maxAgeMs?: number } & CheckControl,
): Promise<Outcome> {
  const { withinMs, maxAgeMs, signal } = options;
  const feed = await board.read({ handles: [port.handle], newOnly: maxAgeMs === undefined, maxAgeMs, watch: true });
  const oldestUs =
    maxAgeMs === undefined || port.type === 'sampling'
      ? -Infinity
      : (await board.stats(false)).time * 1e6 - maxAgeMs * 1000;
  options.onWatching?.();
  let tooOld = 0;
  const startedAt = performance.now();
  const seen: { last?: Message; atMs: number } = { atMs: 0 };
  const {
    taken: all,
    lost,
    end,
  } = await follow(feed, { durationMs: withinMs, batch: 1, signal }, ([message]) => {
    if (!message) return false;
    if (message.timeUs < oldestUs) tooOld++;
    else [seen.last, seen.atMs] = [message, performance.now() - startedAt];
    return seen.last === message && meetsAll(conditions, message);
  });
  signal.throwIfAborted();
  const { last } = seen;
  const taken = all - tooOld;
  const stale = tooOld > 0 ? `; ${plural(tooOld, 'queued message')} had come too long ago for --max-age` : '';
  const overflow = overflowText(lost);
  if (!last) {
    const { ageMs } = await runningStatus(board, port);
    const old =
      ageMs === undefined || port.type !== 'sampling'
        ? ''
        : `; the port's value is ${milliseconds(ageMs)} old, and --max-age would accept an earlier one`;
    return { ok: false, saw: `no message in ${milliseconds(withinMs)}${old}${stale}${overflow}`, messages: 0 };
  }
  const content = contentOf(conditions, last);
  const matched = end === 'count';
  return {
    ok: matched && lost === 0,
    lost: lost > 0 ? lost : undefined,
    saw:
      (matched || taken === 1 ? content : `${plural(taken, 'message')}, the last with ${content}`) +
      (matched ? '' : `, at ${Math.round(seen.atMs)} ms${stale}`) +
      overflow,
    messages: taken,
  };
}

/** What a port's status says of its VL, worked out from the board's counters for an IOM of version 1.0, which does not say. */
async function evidenceOf(
  board: Board,
  status: PortStatus,
): Promise<{ drops: number; lastDrop?: string; listeningMs: number }> {
  const { drops, lastDrop, listeningMs } = status;
  if (drops !== undefined && listeningMs !== undefined) return { drops, lastDrop, listeningMs };
  const { A, B, links } = await board.stats(false);
  const counts = Object.entries(COUNTERS)
    .filter(([name, meaning]) => name !== 'rdnd_drop' && (meaning.startsWith('dropped') || name === 'kernel_drop'))
    .map(([name]) => (A[name] ?? 0) + (B[name] ?? 0));
  const listening = [links.A, links.B].some(({ enabled, up }) => enabled && up);
  return { drops: counts.reduce((sum, count) => sum + count, 0), listeningMs: listening ? Infinity : 0 };
}

/**
 * Watches the port's count of arrivals, so it takes nothing from a queue. No message is evidence of silence only if one
 * could have come: some bus of the VL had its link throughout, and none of its frames was dropped.
 */
export async function expectSilence(
  board: Board,
  port: PortEntry,
  forMs: number,
  { signal, onWatching }: CheckControl,
): Promise<Outcome> {
  await requireCapability(board, 'timestamps', 'a check for silence');
  const first = await runningStatus(board, port);
  const before = await evidenceOf(board, first);
  const startedAt = performance.now();
  onWatching?.();
  for (;;) {
    await sleep(Math.min(POLL_MS, startedAt + forMs - performance.now()), signal);
    signal.throwIfAborted();
    const elapsedMs = performance.now() - startedAt;
    const status = await runningStatus(board, port);
    const { drops, lastDrop, listeningMs } = await evidenceOf(board, status);
    const messages = (status.messages ?? 0) - (first.messages ?? 0);
    const failure = (saw: string): Outcome => ({ ok: false, saw, messages });
    if (messages > 0) return failure(`${plural(messages, 'message')} within ${milliseconds(Math.ceil(elapsedMs))}`);
    if (drops > before.drops) {
      const why = lastDrop === undefined ? '' : `, the last as ${lastDrop}`;
      return failure(
        `no message, but the board dropped ${plural(drops - before.drops, 'frame')} that may have held one${why}`,
      );
    }
    if (status.partial && elapsedMs >= forMs) return failure('the first fragment of a message, but not its last');
    if (listeningMs < elapsedMs || before.listeningMs === 0)
      return failure(`no message, but no bus of VL ${port.vl} was enabled and had its link throughout`);
    if (elapsedMs >= forMs) return { ok: true, saw: `no message in ${milliseconds(forMs)}`, messages };
  }
}

/** Time for a message that was stamped inside the window to reach us. */
export const SETTLE_MS = 50;

/** Every gap in the window must be within the tolerance, and so must the quiet at its two ends. */
export async function expectPeriod(
  board: Board,
  port: PortEntry,
  options: { periodMs: number; toleranceMs: number; forMs: number } & CheckControl,
): Promise<Outcome> {
  const { periodMs, toleranceMs, forMs, signal } = options;
  await requireCapability(board, 'timestamps', 'a check of a period');
  const feed = await board.read({ handles: [port.handle], newOnly: true, watch: true });
  const startUs = (await board.stats(false)).time * 1e6;
  const endUs = startUs + forMs * 1000;
  options.onWatching?.();
  const gapsMs = new Spread();
  const tally = { firstUs: NaN, lastUs: NaN, messages: 0, outside: 0, firstOutsideUs: NaN };
  const { lost } = await follow(feed, { durationMs: forMs + SETTLE_MS, signal }, (items) => {
    for (const { timeUs } of items.filter((message) => message.timeUs >= startUs && message.timeUs <= endUs)) {
      if (tally.messages++ === 0) tally.firstUs = timeUs;
      else {
        gapsMs.add((timeUs - tally.lastUs) / 1000);

        if (Math.abs((timeUs - tally.lastUs) / 1000 - periodMs) > toleranceMs && tally.outside++ === 0)
          tally.firstOutsideUs = timeUs;
      }
      tally.lastUs = timeUs;
    }
    return false;
  });
  signal.throwIfAborted();
  await runningStatus(board, port);
  const { messages, outside } = tally;
  if (messages < 2) return { ok: false, saw: `${plural(messages, 'message')} in ${milliseconds(forMs)}`, messages };
  const [leadMs, tailMs] = [(tally.firstUs - startUs) / 1000, (endUs - tally.lastUs) / 1000];
  const faults = [
    outside > 0 &&
      `${outside} outside the tolerance, the first at ${milliseconds((tally.firstOutsideUs - startUs) / 1000)}`,
    leadMs > periodMs + toleranceMs && `nothing in the first ${milliseconds(leadMs)}`,
    tailMs > periodMs + toleranceMs && `nothing in the last ${milliseconds(tailMs)}`,
    lost > 0 && `${lost} lost to overflow`,
  ].filter((fault) => fault !== false);
  const gaps = `${plural(gapsMs.count, 'gap')} of ${round(gapsMs.min)} to ${milliseconds(gapsMs.max)}, mean ${milliseconds(gapsMs.mean)}`;
  return { ok: faults.length === 0, saw: [gaps, ...faults].join('; '), messages, lost: lost > 0 ? lost : undefined };
}
