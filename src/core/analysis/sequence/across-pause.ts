import { UNKNOWN } from '../../frame/datagram.js';
import { snDistance } from '../../frame/sequence.js';
import { SHORTEST_BAG_US, type VlLimits } from '../limits.js';
import { type Span, widest } from '../tally.js';
import type { Copy } from './copy.js';
import { EPOCHS_A_PAUSE } from './frame-log.js';
import type { SendRate } from './send-rate.js';

/**
 * How many frames were lost between two that have pauses of the recorder between them, and since when. The rule: a pause excuses
 * only the frames that fit in it. On a VL that sends every 8 ms, SN 44, a pause of 20 ms and SN 145 leave 97 lost.
 *
 * The sender may have been off in a pause that could hold a whole lap of SNs. Then only the frames since the pause count, and only
 * if the VL's rhythm shows that it went on sending.
 */
export function lossAcrossPauses(
  before: Copy,
  after: Copy,
  pauses: readonly Span[],
  { rate, limits, skewUs }: { rate: SendRate; limits: VlLimits; skewUs: number },
): { frames: number; sinceUs: number } {
  const [step, elapsedUs] = [snDistance(before.sn, after.sn) || 255, after.timeUs - before.timeUs];
  const steadySteps = rate.stepsIn(elapsedUs, step);
  const gapUs = Math.min(rate.gapsUs.min, steadySteps ? Infinity : (limits.bagUs ?? SHORTEST_BAG_US));
  // A restart in the pause would have begun the count anew.
  const sent = steadySteps ?? Math.min(step, after.sn + 1);
  const canFollow =
    before.sn !== UNKNOWN && after.sn > 0 && step > 1 && (after.epoch - before.epoch) % EPOCHS_A_PAUSE === 0;
  if (!(canFollow && elapsedUs >= 0.9 * sent * gapUs)) return { frames: 0, sinceUs: before.timeUs };

  const marginUs = 2 * (limits.normalJitterUs + Math.abs(skewUs));
  const excused = pauses.reduce((sum, { fromUs, toUs }) => sum + Math.ceil((toUs - fromUs + marginUs) / gapUs), 0);
  if (excused < 255) return { frames: Math.max(0, sent - 1 - excused), sinceUs: before.timeUs };
  const sinceUs = widest(pauses).toUs + marginUs;
  return { frames: steadySteps ? Math.max(0, Math.floor((after.timeUs - sinceUs) / rate.gapsUs.mean)) : 0, sinceUs };
}
