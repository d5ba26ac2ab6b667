// The timing checks: `expect --silent` and `expect --period`.
import { Spread } from '../../analysis/statistics/measures.js';
import type { Board } from '../../board/board.js';
import type { PortStatus } from '../../board/reports.js';
import { COUNTERS } from '../../end-system/counters.js';
import { round } from '../../support/values.js';
import { sleep } from '../../support/waiting.js';
import { plural } from '../../support/words.js';
import { lastDropText, milliseconds, type Outcome, spanText, wasNotListening } from './outcome.js';
import { type Check, PortReader, requireRunning, Window } from './window.js';

/** A VL's drops and listening time. An IOM of version 1.0 leaves them out of a port's status, so its counters are used. */
async function receiveHealthOf(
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
 * Passes only if no message came although one could have: the port and some bus of the VL were listening throughout, and
 * none of the VL's frames was dropped. It polls the port's count of arrivals, and so consumes no message.
 */
export async function expectSilence(check: Check, forMs: number): Promise<Outcome> {
  const { board, port, signal, onWatching } = check;
  const window = await Window.open(check, forMs);
  const first = requireRunning(window.before);
  const before = await receiveHealthOf(board, first);
  onWatching?.();
  for (;;) {
    await sleep(window.waitMs, signal);
    signal.throwIfAborted();
    const { timeUs, status } = await window.status();
    const elapsedMs = Math.max(0, Math.min(forMs, (timeUs - window.startUs) / 1000));
    const { drops, lastDrop, listeningMs } = await receiveHealthOf(board, requireRunning(status));
    const arrivals = ({ messages = 0, missed = 0 }: PortStatus): number => messages + missed;
    const messages = arrivals(status) - arrivals(first);
    const failure = (saw: string): Outcome => ({ ok: false, saw, messages });
    if (messages > 0) return failure(`${plural(messages, 'message')} within ${milliseconds(Math.ceil(elapsedMs))}`);
    if (drops > before.drops)
      return failure(
        `no message, but the board dropped ${plural(drops - before.drops, 'frame')} that may have held one${lastDropText(lastDrop)}`,
      );
    if (listeningMs < elapsedMs || before.listeningMs === 0)
      return failure(`no message, but no bus of VL ${port.vl} was enabled and had its link throughout`);
    if (!window.isOver) continue;
    if (status.partial) return failure('the first fragment of a message, but not its last');
    return { ok: true, saw: `no message in ${spanText(forMs, port)}`, messages };
  }
}

/**
 * Judges the gaps between a port's messages. A sender may keep its frames to slots that are a BAG apart. If the period is no
 * multiple of the BAG, a gap may then be the multiple on either side of it, as long as the gaps keep up with the period to
 * within one BAG. With 50 ms on BAG 32:
 *
 *     64 32 64 64 32      correct
 *     64 64 64 64 64      each gap is valid, but the port falls behind
 *     64 96 32 64 32      a message is missing
 */
export class PeriodJudge {
  /** The valid gaps, shortest first. */
  readonly validGapsMs: number[];
  /** How far the gaps have run behind the period and ahead of it, beyond their tolerance. */
  private behindMs = 0;
  private aheadMs = 0;
  private readonly slackMs: number;

  constructor(
    private readonly periodMs: number,
    private readonly toleranceMs: number,
    bagMs = Infinity,
  ) {
    const belowMs = periodMs - (periodMs % bagMs);
    const fitsSlots = belowMs === periodMs || belowMs === 0;
    this.validGapsMs = fitsSlots ? [periodMs] : [belowMs, periodMs, belowMs + bagMs];
    this.slackMs = fitsSlots ? Infinity : bagMs;
  }

  /** How long a correct sender may take to show both a short and a long gap. It is 0 if the tolerance covers both. */
  get bothGapsSeenMs(): number {
    const { periodMs, toleranceMs, slackMs, validGapsMs } = this;
    const deviationsMs = validGapsMs.map((ms) => Math.abs(ms - periodMs)).filter((ms) => ms > toleranceMs);
    return deviationsMs.length === 0 ? 0 : Math.ceil((slackMs / Math.min(...deviationsMs) + 3) * periodMs);
  }

  /** False if the gap is wrong, by itself or with those before it. */
  accepts(gapMs: number): boolean {
    const { periodMs, toleranceMs } = this;
    this.behindMs = Math.max(0, this.behindMs + gapMs - periodMs - toleranceMs);
    this.aheadMs = Math.max(0, this.aheadMs + periodMs - gapMs - toleranceMs);
    const keepsUp = Math.max(this.behindMs, this.aheadMs) <= this.slackMs;
    if (keepsUp && this.validGapsMs.some((ms) => Math.abs(gapMs - ms) <= toleranceMs)) return true;
    this.behindMs = this.aheadMs = 0;
    return false;
  }
}

/** Every gap in the window must be valid, and neither end of the window may be silent for longer than a valid gap. */
export function expectPeriod(check: Check, periodMs: number, toleranceMs: number, forMs: number): Promise<Outcome> {
  const { port, onWatching } = check;
  return PortReader.run(check, { newOnly: true, batch: Infinity }, async (reader) => {
    const window = await Window.open(check, forMs);
    onWatching?.();
    const judge = new PeriodJudge(periodMs, toleranceMs, port.bagMs);
    const gapsMs = new Spread();
    const tally = { firstMs: NaN, lastMs: NaN, messages: 0, outside: 0, firstOutsideMs: NaN };
    let firstBus: number | undefined;
    await reader.scan(window, ({ bus }, atMs, isCopy) => {
      if (atMs < 0 || isCopy) return false;
      if (tally.messages++ === 0) [tally.firstMs, firstBus] = [atMs, bus];
      else if (tally.messages === 2 && firstBus !== undefined && bus !== firstBus && atMs - tally.lastMs < periodMs) {
        // The first may have been the redundant copy of a message from before the window, so the gaps start here.
        [tally.messages, firstBus] = [1, undefined];
      } else {
        gapsMs.add(atMs - tally.lastMs);
        if (!judge.accepts(atMs - tally.lastMs) && tally.outside++ === 0) tally.firstOutsideMs = atMs;
      }
      tally.lastMs = atMs;
      return false;
    });
    const { status } = await window.status();
    const { messages, outside, firstMs, lastMs } = tally;
    const notListening = wasNotListening(window.before, requireRunning(status), forMs)
      ? '; the port could not receive for part of the time'
      : '';
    if (messages < 2)
      return { ok: false, saw: `${plural(messages, 'message')} in ${milliseconds(forMs)}${notListening}`, messages };
    const longestMs = Math.max(...judge.validGapsMs) + toleranceMs;
    // Gaps that are all on one side of the period are a wrong rate, even if the window is too short to fall a BAG behind.
    const isOneSided = gapsMs.min > periodMs + toleranceMs || gapsMs.max < periodMs - toleranceMs;
    const remedy =
      forMs < judge.bothGapsSeenMs
        ? ` (if BAG ${port.bagMs ?? 0} spaces them, watch for ${milliseconds(judge.bothGapsSeenMs)})`
        : '';
    const faults = [
      isOneSided && outside === 0 && `all outside the tolerance${remedy}`,
      outside > 0 && `${outside} outside the tolerance, the first at ${milliseconds(tally.firstOutsideMs)}`,
      firstMs > longestMs && `nothing in the first ${milliseconds(firstMs)}`,
      forMs - lastMs > longestMs && `nothing in the last ${milliseconds(forMs - lastMs)}`,
    ].filter((fault) => fault !== false);
    const gaps = `${plural(gapsMs.count, 'gap')} of ${round(gapsMs.min)} to ${milliseconds(gapsMs.max)}, mean ${milliseconds(gapsMs.mean)}`;
    if (faults.length > 0) return { ok: false, saw: [gaps, ...faults].join('; ') + notListening, messages };
    const usesSlots = Math.max(periodMs - gapsMs.min, gapsMs.max - periodMs) > toleranceMs;
    return { ok: true, saw: gaps + (usesSlots ? `, as BAG ${port.bagMs ?? 0} spaces them` : ''), messages };
  });
}
