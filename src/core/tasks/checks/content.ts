// The checks of what a port's messages hold: that one meets the conditions, or that all do.
import type { Board } from '../../board/board.js';
import type { PortEntry } from '../../board/reports.js';
import type { Message } from '../../end-system/message.js';
import { plural } from '../../support/words.js';
import type { Outgoing } from '../sending.js';
import type { Condition } from './conditions.js';
import { contentOf, dropsText, meetsAll, milliseconds, type Outcome, wasDeaf } from './outcome.js';
import { faultText, sendStimulus } from './stimulus.js';
import { type CheckControl, PortReader, requireRunning, Window } from './window.js';

/** Waits for a message that meets every condition. A queue is consumed up to that message, and no further. */
export function expectMessage(
  board: Board,
  port: PortEntry,
  conditions: Condition[],
  { withinMs, maxAgeMs, signal, onWatching }: { withinMs: number; maxAgeMs?: number } & CheckControl,
): Promise<Outcome> {
  return PortReader.run(board, port, { newOnly: maxAgeMs === undefined, maxAgeMs, signal }, async (reader) => {
    const window = await Window.open(board, port, withinMs);
    onWatching?.();
    // The board has left out a sampling value that is too old.
    const oldestMs = port.type === 'sampling' ? -Infinity : -(maxAgeMs ?? Infinity);
    const seen: { last?: Message; atMs: number; messages: number; tooOld: number } = {
      atMs: 0,
      messages: 0,
      tooOld: 0,
    };
    const ok = await reader.scan(window, (message, atMs) => {
      if (atMs < oldestMs) seen.tooOld++;
      else Object.assign(seen, { last: message, atMs, messages: seen.messages + 1 });
      return seen.last === message && meetsAll(conditions, message);
    });
    const { last, atMs, messages, tooOld } = seen;
    const stale = tooOld > 0 ? `; ${plural(tooOld, 'queued message')} had come too long ago for --max-age` : '';
    if (!last) {
      const { ageMs } = requireRunning((await window.status()).status);
      const old =
        ageMs === undefined || port.type !== 'sampling'
          ? ''
          : `; the port's value is ${milliseconds(ageMs)} old, and --max-age would accept an earlier one`;
      return { ok, saw: `no message in ${milliseconds(withinMs)}${old}${stale}`, messages };
    }
    const content = contentOf(conditions, last);
    if (ok) return { ok, saw: content, messages };
    const which = messages === 1 ? content : `${plural(messages, 'message')}, the last with ${content}`;
    return { ok, saw: `${which}, at ${Math.max(0, Math.round(atMs))} ms${stale}`, messages };
  });
}

const STOPPED_AFTER_PERIODS = 3;
const LEAST_STOP_MS = 250;
/** For a sampling port whose period is neither stated nor measured. */
const STALE_MS = 1000;
/** Fewer queued messages than this, or as many in a shorter time, are events or a burst and have no period. */
const STREAM = { messages: 3, ms: 100 };

/**
 * The silences of a port in a window. A sender has stopped if it is quiet for three of its periods, and for 250 ms. Where no
 * period is stated, the next longest silence serves as one:
 *
 *     messages at 10, 60, 110 and 170 of 2000 ms      1830 ms of silence, against 60: it has stopped
 *     messages at 10, 20, 900 and 910 of 1500 ms      880 ms, against 590: it sends in bursts
 */
class Silences {
  messages = 0;
  lastMs = -Infinity;
  private firstMs = 0;
  /** From the last message before the window to the first in it. */
  private gapBeforeMs = Infinity;
  private twoLongest = [0, 0];

  add(atMs: number): void {
    if (atMs >= 0 && this.messages++ === 0) [this.firstMs, this.gapBeforeMs] = [atMs, atMs - this.lastMs];
    else if (atMs >= 0) this.twoLongest = this.with(atMs - this.lastMs);
    this.lastMs = atMs;
  }

  /** The longest silence of a window of `forMs`, and how long one may be. */
  judge({ type, periodMs }: PortEntry, forMs: number, maxAgeMs?: number): { longestMs: number; limitMs: number } {
    const [longestMs = 0, nextMs = 0] = this.with(forMs - this.lastMs);
    const limitFor = (ms: number): number => Math.max(STOPPED_AFTER_PERIODS * ms, LEAST_STOP_MS);
    const statedMs = maxAgeMs ?? (periodMs && limitFor(periodMs));
    if (statedMs !== undefined) return { longestMs: Math.max(longestMs, this.firstMs), limitMs: statedMs };
    if (type !== 'sampling') {
      const isStream = this.messages >= STREAM.messages && this.lastMs - this.firstMs >= STREAM.ms;
      return { longestMs, limitMs: isStream ? limitFor(nextMs) : Infinity };
    }
    const gapMs = this.messages > 1 ? nextMs : this.gapBeforeMs;
    return { longestMs, limitMs: gapMs === Infinity ? STALE_MS : limitFor(gapMs) };
  }

  private with(gapMs: number): number[] {
    return [...this.twoLongest, gapMs].sort((a, b) => b - a).slice(0, 2);
  }
}

/** Every message in the window must meet the conditions, and the sender must go on sending. */
export function expectAlways(
  board: Board,
  port: PortEntry,
  conditions: Condition[],
  options: { stimulus?: Outgoing; forMs: number; maxAgeMs?: number } & CheckControl,
): Promise<Outcome> {
  const { stimulus, forMs, maxAgeMs, signal, onWatching } = options;
  return PortReader.run(board, port, { signal }, async (reader) => {
    const opening = await Window.open(board, port, stimulus ? 0 : forMs);
    if (!stimulus) onWatching?.();
    const departure = stimulus && (await sendStimulus(board, stimulus, signal, onWatching));
    const window = departure ? await Window.open(board, port, forMs, departure.timeUs) : opening;
    const silences = new Silences();
    const seen: { last?: Message } = {};
    const broken = await reader.scan(window, (message, atMs) => {
      silences.add(atMs);
      if (atMs >= 0) seen.last = message;
      return atMs >= 0 && !meetsAll(conditions, message);
    });
    const { messages, lastMs } = silences;
    const outcome = (ok: boolean, saw: string): Outcome => ({ ok, saw: saw + faultText(departure), messages });
    const content = seen.last && contentOf(conditions, seen.last);
    if (broken) return outcome(false, `${content ?? ''} at ${milliseconds(lastMs)}, in message ${messages}`);

    const { status, lossUs = Infinity } = await window.status();
    const drops = dropsText(opening.before, requireRunning(status));
    if (content === undefined) return outcome(false, `no message in ${milliseconds(forMs)}${drops}`);
    const saw = `${plural(messages, 'message')}, the last with ${content}, at ${milliseconds(lastMs)}`;
    if (wasDeaf(opening.before, status, forMs))
      return outcome(false, `${saw}; but the port could not receive for part of the time`);
    const { longestMs, limitMs } = silences.judge(port, forMs, maxAgeMs);
    if (longestMs > limitMs) {
      const remedy =
        (maxAgeMs ?? port.periodMs) ? '' : ' (the port states no period: --max-age allows a longer silence)';
      return outcome(false, `${saw}; but none came for ${milliseconds(longestMs)}${remedy}${drops}`);
    }
    // A dropped frame may have held the message that breaks the rule, unless the VL's SNs or the period show that none is missing.
    if (drops && lossUs >= window.startUs && longestMs > 1.5 * (port.periodMs ?? 0))
      return outcome(false, `${saw}; but one may be missing${drops}`);
    return outcome(true, saw + drops);
  });
}
