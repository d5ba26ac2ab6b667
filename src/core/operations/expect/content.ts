// The content checks: one message meets the conditions, or with `--always`, all do.
import type { Message } from '../../end-system/message.js';
import { plural } from '../../support/words.js';
import type { Outgoing } from '../sending.js';
import { contentOf, dropsText, meetsAll, milliseconds, type Outcome, spanText, wasNotListening } from './outcome.js';
import { Silences } from './silences.js';
import { faultText, sendStimulus } from './stimulus.js';
import { type Check, PortReader, requireRunning, Window } from './window.js';

/** Waits for a message that meets every condition. A queue is consumed up to that message, and no further. */
export function expectMessage(check: Check, withinMs: number, maxAgeMs?: number): Promise<Outcome> {
  const { port, conditions, onWatching } = check;
  return PortReader.run(check, { newOnly: maxAgeMs === undefined, maxAgeMs }, async (reader) => {
    const window = await Window.open(check, withinMs);
    onWatching?.();
    // The board has left out a sampling value that is too old.
    const oldestMs = port.type === 'sampling' ? -Infinity : -(maxAgeMs ?? Infinity);
    const seen = { last: undefined as Message | undefined, atMs: 0, messages: 0, tooOld: 0 };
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

/** Every message in the window must meet the conditions, and the sender must go on sending. */
export function expectAlways(check: Check, forMs: number, stimulus?: Outgoing, maxAgeMs?: number): Promise<Outcome> {
  const { port, conditions, onWatching } = check;
  return PortReader.run(check, {}, async (reader) => {
    const opening = await Window.open(check, stimulus ? 0 : forMs);
    if (!stimulus) onWatching?.();
    const departure = stimulus && (await sendStimulus(check, stimulus));
    const window = departure ? await Window.open(check, forMs, departure.timeUs) : opening;
    const silences = new Silences();
    const seen: { last?: Message } = {};
    const broken = await reader.scan(window, (message, atMs, isCopy) => {
      if (!isCopy) silences.add(atMs);
      // Skip messages from before the window. A redundant copy takes the time of the first copy.
      if (silences.lastMs < 0) return false;
      seen.last = message;
      return !meetsAll(conditions, message);
    });
    const { messages, lastMs } = silences;
    const outcome = (ok: boolean, saw: string): Outcome => ({ ok, saw: saw + faultText(departure), messages });
    const content = seen.last && contentOf(conditions, seen.last);
    if (broken) return outcome(false, `${content ?? ''} at ${milliseconds(lastMs)}, in message ${messages}`);

    const { status, lossUs } = await window.status();
    const drops = dropsText(opening.before, requireRunning(status));
    if (content === undefined) return outcome(false, `no message in ${spanText(forMs, port)}${drops}`);
    const saw = `${plural(messages, 'message')}, the last with ${content}, at ${milliseconds(lastMs)}`;
    if (wasNotListening(opening.before, status, forMs))
      return outcome(false, `${saw}; but the port could not receive for part of the time`);
    const { longestMs, limitMs } = silences.measure(port, forMs, maxAgeMs);
    if (longestMs > limitMs) {
      const remedy =
        (maxAgeMs ?? port.periodMs) ? '' : ' (the port states no period: --max-age allows a longer silence)';
      return outcome(false, `${saw}; but none came for ${milliseconds(longestMs)}${remedy}${drops}`);
    }
    // A lost frame may have held the message that breaks the rule, unless the period shows that none of this port's is missing.
    // The IOM of an earlier release does not track SN gaps, so there any drop may be a loss.
    const isLoss = lossUs === undefined ? drops !== '' : lossUs >= window.startUs;
    if (isLoss && longestMs > 1.5 * (port.periodMs ?? 0))
      return outcome(
        false,
        `${saw}; but one may be missing${drops || `, since VL ${port.vl} skipped an SN, in this check or since its last frame before it`}`,
      );
    return outcome(true, saw + drops);
  });
}
