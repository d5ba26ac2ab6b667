// A match is a reaction only if it would not have come without the stimulus. So before the stimulus, a check takes a baseline:
//
//     a sampling value is a state        the latest one must not match; if there is no recent one, the check waits for it
//     any other message is an event      none may match while the check watches with no stimulus, as a heartbeat would
//
// So `--after CMD=01 --signal ack==1` fails if ack was 1 already, or if a queue gets ack=1 every 500 ms by itself.
import type { PortStatus } from '../../board/reports.js';
import { isLateCopy } from '../../end-system/losses.js';
import type { Message } from '../../end-system/message.js';
import { round } from '../../support/values.js';
import { plural } from '../../support/words.js';
import type { Outgoing } from '../sending.js';
import { contentOf, dropsText, isCorrupt, meetsAll, milliseconds, type Outcome, wasNotListening } from './outcome.js';
import { faultText, sendStimulus } from './stimulus.js';
import { type Check, PortReader, requireRunning, Window } from './window.js';

/** A check that has timed out watches this much longer, so that it can say how late the answer was. */
const LATE_MS = 1000;
const LEAST_BASELINE_MS = 1000;
/** Matches that wait in a queue may be a slow heartbeat. The baseline is extended to at most this long to see the next one. */
const SLOWEST_HEARTBEAT_MS = 15_000;

/** What a port received before the stimulus. */
class Baseline {
  /** The match that shows that the stimulus was not needed. */
  match: Message | undefined = undefined;
  /** For how long the port was watched with no stimulus. */
  watchedMs = 0;
  couldNotReceive = false;
  newest: Message | undefined = undefined;
  private readonly isState: boolean;
  private startUs = Infinity;
  /** The times of the last two matches from before the check. */
  private earlierMatchesUs: number[] = [];

  constructor(
    private readonly check: Check,
    private readonly baselineMs: number | undefined,
  ) {
    this.isState = check.port.type === 'sampling' && check.conditions.length > 0;
  }

  /** Watches until the stimulus can be sent. Returns the port's status at the start. */
  async take(reader: PortReader, withinMs: number): Promise<PortStatus> {
    const { check, baselineMs } = this;
    const { type, periodMs } = check.port;
    const opening = await Window.open(check, 0);
    this.startUs = opening.startUs;
    await reader.scan(opening, (message, _, isCopy) => {
      if (!isCopy) this.add(message);
      return false;
    });
    const periodicMs = type === 'sampling' && periodMs ? 2 * periodMs + 250 : undefined;
    const hasState = this.isState && isCurrent(opening.before, periodicMs);
    const ms = baselineMs ?? (hasState ? 0 : Math.max(periodicMs ?? this.nextHeartbeatMs, LEAST_BASELINE_MS, withinMs));
    if (ms === 0 || (this.match && (hasState || !this.isState))) return opening.before;

    const window = await Window.open(check, ms);
    // A heartbeat that the caller's own program sends must not be held back for the baseline.
    check.onWatching?.();
    if (await reader.scan(window, (message, _, isCopy) => !isCopy && this.add(message))) return opening.before;
    this.watchedMs = ms;
    this.couldNotReceive = wasNotListening(opening.before, requireRunning((await window.status()).status), ms);
    return opening.before;
  }

  /** Takes a message from before the stimulus. Returns true once the baseline is complete. */
  add(message: Message): boolean {
    if (isCorrupt(message)) return false;
    this.newest = message;
    const meets = meetsAll(this.check.conditions, message);
    const isNew = message.timeUs >= this.startUs;
    const latestIsEnough = this.isState && !this.baselineMs;
    if (this.isState && (latestIsEnough || !this.match || this.match.timeUs < this.startUs))
      this.match = meets ? message : undefined;
    else if (meets && isNew) this.match = message;
    else if (meets) this.earlierMatchesUs = [...this.earlierMatchesUs.slice(-1), message.timeUs];
    return isNew && (meets || latestIsEnough);
  }

  private get nextHeartbeatMs(): number {
    const [firstUs = NaN, secondUs = NaN] = this.earlierMatchesUs;
    const ms = (secondUs + 1.25 * (secondUs - firstUs) - this.startUs) / 1000;
    return ms <= SLOWEST_HEARTBEAT_MS ? ms : 0;
  }
}

/** Whether a sampling value is still its sender's latest: it is not overdue, and the port has missed nothing since. */
function isCurrent({ ageMs, listeningMs = Infinity, missed = 0 }: PortStatus, overdueMs: number | undefined): boolean {
  return ageMs !== undefined && ageMs <= Math.min(listeningMs, overdueMs ?? (missed > 0 ? 0 : Infinity));
}

/** Sends a stimulus, and times the first message after it that meets the conditions. */
export function expectReaction(
  check: Check,
  stimulus: Outgoing,
  withinMs: number,
  baselineMs?: number,
): Promise<Outcome> {
  const { port, conditions } = check;
  return PortReader.run(check, {}, async (reader) => {
    const baseline = new Baseline(check, baselineMs);
    const before = await baseline.take(reader, withinMs);
    const departure = await sendStimulus(check, stimulus);
    const window = await Window.open(check, withinMs + LATE_MS, departure.timeUs);
    const seen: { last?: Message; atMs: number; messages: number } = { atMs: 0, messages: 0 };
    const ended = await reader.scan(window, (message, atMs, isCopy) => {
      if (atMs < 0 && !isCopy) baseline.add(message);
      if (atMs < 0 || (isCopy && isLateCopy(baseline.newest, message, port.bagMs))) return false;
      if (baseline.match ?? departure.unchanged) return true;
      Object.assign(seen, { last: message, atMs, messages: seen.messages + 1 });
      return meetsAll(conditions, message);
    });
    const { last, atMs, messages } = seen;
    const outcome = (ok: boolean, saw: string): Outcome => ({ ok, saw: saw + faultText(departure), messages });
    const { match, watchedMs, couldNotReceive } = baseline;
    if (match) {
      const early = milliseconds((window.startUs - match.timeUs) / 1000);
      return outcome(
        false,
        `${contentOf(conditions, match)} already ${early} before the stimulus, which is no reaction`,
      );
    }
    if (departure.unchanged)
      return outcome(false, 'that the stimulus changed nothing, since its port was sending that value already');
    if (last && ended) {
      const saw = `${contentOf(conditions, last)} ${atMs <= withinMs ? '' : 'only '}after ${milliseconds(atMs)}`;
      const earlier = couldNotReceive
        ? '; but the port could not receive before the stimulus, so that may be no reaction'
        : `, and no match in the ${milliseconds(watchedMs)} before the stimulus`;
      return {
        ...outcome(atMs <= withinMs && !couldNotReceive, saw + (watchedMs ? earlier : '')),
        reactionMs: round(atMs),
      };
    }
    const drops = dropsText(before, requireRunning((await window.status()).status));
    const span = `in the ${milliseconds(withinMs + LATE_MS)} after the stimulus`;
    return outcome(
      false,
      last
        ? `${plural(messages, 'message')} ${span}, the last with ${contentOf(conditions, last)}, at ${milliseconds(atMs)}${drops}`
        : `no message ${span}${drops}`,
    );
  });
}
