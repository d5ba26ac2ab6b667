import { UNKNOWN } from '../../frame/datagram.js';
import { snDistance } from '../../frame/sequence.js';
import { SHORTEST_BAG_US, type VlLimits } from '../limits.js';
import { type Span, widest } from '../tally.js';
import type { Copy } from './copy.js';
import { EPOCHS_A_PAUSE } from './frame-log.js';
import type { SendRate } from './send-rate.js';

/**
 * How many frames were lost between two that have pauses of the recorder between them, and when. The rule: a pause excuses only the
 * frames that fit in it. On a VL that sends every 8 ms, SN 44, a pause of 20 ms and SN 145 leave 97 lost.
 *
 * In a pause that could hold a whole lap of SNs, the sender may have been off, and have come back with any SN. So the frames since the
 * pause count only if the SN is the one that the VL's rhythm gives, and those before it only if the frame is surely on the beat too.
 */
export function lossAcrossPauses(
  before: Copy,
  after: Copy,
  pauses: readonly Span[],
  { rate, limits, skewUs }: { rate: SendRate; limits: VlLimits; skewUs: number },
): Span & { frames: number } {
  const [step, elapsedUs] = [snDistance(before.sn, after.sn) || 255, after.timeUs - before.timeUs];
  const between = { fromUs: before.timeUs, toUs: after.timeUs };
  const steps = rate.stepsIn(elapsedUs, step);
  const isOnBeat = rate.isOnBeat(elapsedUs - (after.bus - before.bus) * skewUs, steps ?? 0, limits.normalJitterUs);
  // A sender that comes back off its beat has not kept its rhythm, and its SN fits by chance.
  const steadySteps = isOnBeat === false ? undefined : steps;
  const gapUs = Math.min(rate.gapsUs.min, steadySteps ? Infinity : (limits.bagUs ?? SHORTEST_BAG_US));
  // A restart in the pause would have begun the count anew.
  const sent = steadySteps ?? Math.min(step, after.sn + 1);
  const canFollow =
    before.sn !== UNKNOWN && after.sn > 0 && sent > 1 && (after.epoch - before.epoch) % EPOCHS_A_PAUSE === 0;
  if (!(canFollow && elapsedUs >= 0.9 * sent * gapUs)) return { frames: 0, ...between };

  const marginUs = 2 * (limits.normalJitterUs + Math.abs(skewUs));
  const excused = pauses.reduce((sum, { fromUs, toUs }) => sum + Math.ceil((toUs - fromUs + marginUs) / gapUs), 0);
  if (excused < 255) return { frames: Math.max(0, sent - 1 - excused), ...between };
  if (!steadySteps) return { frames: 0, ...between };

  const paused = widest(pauses);
  const [stoppedUs, resumedUs] = [paused.fromUs - marginUs, paused.toUs + marginUs];
  const framesIn = (us: number): number => Math.max(0, Math.floor(us / rate.gapsUs.mean));
  const [earlier, later] = [isOnBeat ? framesIn(stoppedUs - before.timeUs) : 0, framesIn(after.timeUs - resumedUs)];
  return {
    frames: earlier + later,
    fromUs: earlier > 0 ? before.timeUs : resumedUs,
    toUs: later > 0 ? after.timeUs : stoppedUs,
  };
}
