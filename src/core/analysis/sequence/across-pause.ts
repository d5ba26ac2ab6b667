import { UNKNOWN } from '../../frame/datagram.js';
import { snDistance } from '../../frame/sequence.js';
import { SHORTEST_BAG_US, type VlLimits } from '../limits.js';
import type { Span } from '../tally.js';
import type { Copy } from './copy.js';
import { EPOCHS_A_PAUSE } from './frame-log.js';
import type { SendRate } from './send-rate.js';

/**
 * How many frames were lost between two that have pauses of the recorder between them, and when. The rule: a pause excuses only the
 * frames that were due in it. On a VL that sends every 8 ms, SN 44, a pause of 20 ms and SN 145 leave 97 or 98 lost. A VL that
 * has not kept one rhythm may have sent a frame in each BAG of the pause.
 *
 * In a pause that could hold a whole lap of SNs, the sender may have been off, and have come back with an SN that fits by chance. A
 * unit is often switched off before its recorder is, so the frames before such a pause count only if the VL is surely on its beat.
 */
export function lossAcrossPauses(
  before: Copy,
  after: Copy,
  pauses: readonly Span[],
  { rate, limits, skewUs }: { rate: SendRate; limits: VlLimits; skewUs: number },
): Span & { frames: number } {
  const [step, elapsedUs] = [snDistance(before.sn, after.sn) || 255, after.timeUs - before.timeUs];
  const between = { fromUs: before.timeUs, toUs: after.timeUs };
  if (before.sn === UNKNOWN || after.sn <= 0 || (after.epoch - before.epoch) % EPOCHS_A_PAUSE !== 0)
    return { frames: 0, ...between };
  const marginUs = 2 * (limits.normalJitterUs + Math.abs(skewUs));
  const fitInPauses = (gapUs: number): number =>
    pauses.reduce((sum, { fromUs, toUs }) => sum + Math.ceil((toUs - fromUs + marginUs) / gapUs), 0);
  const steps = rate.stepsIn(elapsedUs, step);
  const isOnBeat = rate.isOnBeat(elapsedUs - (after.bus - before.bus) * skewUs, steps ?? 0, limits.normalJitterUs);

  if (!steps || isOnBeat === false) {
    const gapUs = Math.min(rate.gapsUs.min, limits.bagUs ?? SHORTEST_BAG_US);
    // A restart in the pause would have begun the count anew.
    const sent = Math.min(step, after.sn + 1);
    return { frames: elapsedUs >= 0.9 * sent * gapUs ? Math.max(0, sent - 1 - fitInPauses(gapUs)) : 0, ...between };
  }

  const [gapUs, reachUs] = [elapsedUs / steps, marginUs / 2 + rate.gapsUs.max - rate.gapsUs.min];
  const dueBy = (us: number): number => Math.max(0, Math.min(steps - 1, Math.floor((us - before.timeUs) / gapUs)));
  const heard = [...pauses, undefined]
    .map((pause, i) => ({
      fromUs: (pauses[i - 1]?.toUs ?? -Infinity) + reachUs,
      toUs: (pause?.fromUs ?? Infinity) - reachUs,
    }))
    .slice(isOnBeat || fitInPauses(gapUs) < 255 ? 0 : -1)
    .filter(({ fromUs, toUs }) => dueBy(toUs) > dueBy(fromUs));
  return {
    frames: heard.reduce((sum, { fromUs, toUs }) => sum + dueBy(toUs) - dueBy(fromUs), 0),
    fromUs: Math.max(before.timeUs, heard[0]?.fromUs ?? 0),
    toUs: Math.min(after.timeUs, heard.at(-1)?.toUs ?? Infinity),
  };
}
