import { effectivePeriodMs } from '../config/model.js';
import { round } from '../support/values.js';
import type { Catalogue, KnownPort, KnownVl } from './catalogue.js';
import type { Violations } from './violations.js';

/** With no max_jitter, the most that switches and host timestamps are taken to add. */
export const LOOSE_JITTER_US = 10_000;

const ms = (us: number): string => `${round(us / 1000)} ms`;

class Watch {
  readonly shortestUs: number;
  readonly longestUs: number;
  readonly jitterUs: number;
  readonly bagUs: number;
  count = 0;
  firstUs = NaN;
  firstFrame = 0;
  lastUs = NaN;
  lastFrame = 0;
  /** The VL's frame count at the last message, and how long other frames may have held that message up. */
  lastSlot = 0;
  heldUs = Infinity;
  broken = false;

  constructor(
    readonly port: KnownPort,
    readonly known: KnownVl,
  ) {
    // Our sender rounds a period down to whole BAGs. Other equipment may keep the stated one, so a read port takes both.
    const roundedUs = (effectivePeriodMs(port.vl, port.spec) ?? 0) * 1000;
    const statedUs = port.vl.direction === 'read' ? (port.spec.periodMs ?? 0) * 1000 : roundedUs;
    [this.shortestUs, this.longestUs] = [Math.min(roundedUs, statedUs), Math.max(roundedUs, statedUs)];
    this.jitterUs = (known.maxJitterMs ?? LOOSE_JITTER_US / 1000) * 1000;
    this.bagUs = (known.bagMs ?? 0) * 1000;
  }

  /** A period that is not whole BAGs can be kept only on average, to within a BAG. */
  get slackUs(): number {
    return this.jitterUs + (this.shortestUs === this.longestUs ? 0 : this.bagUs);
  }
}

/** Judges the periodic ports of a configuration by the messages that a receiver would deliver. */
export class PeriodCheck {
  private readonly watches = new Map<KnownPort, Watch>();

  constructor(
    catalogue: Catalogue,
    private readonly violations: Violations,
  ) {
    for (const known of catalogue.vls) {
      const heard = new Set<string>();
      for (const port of known.ports) {
        const { vl, spec } = port;
        const connection = `${spec.dst} ${spec.dstPort ?? ''}`;
        // A loopback describes one connection twice, and it is judged once.
        if (
          !vl.enabled ||
          !spec.enabled ||
          effectivePeriodMs(vl, spec) === undefined ||
          (vl.direction === 'write' && heard.has(connection))
        )
          continue;
        if (vl.direction === 'read') heard.add(connection);
        this.watches.set(port, new Watch(port, known));
      }
    }
  }

  /** `slot` counts the VL's frames: each other frame between two messages may have delayed the second by a BAG. */
  add(port: KnownPort, timeUs: number, frame: number, slot: number): void {
    const watch = this.watches.get(port);
    if (!watch) return;
    const gapUs = timeUs - watch.lastUs;
    const heldUs = (slot - watch.lastSlot - 1) * watch.bagUs;
    if (watch.count++ === 0) [watch.firstUs, watch.firstFrame] = [timeUs, frame];
    else if (
      gapUs > watch.longestUs + watch.slackUs + heldUs ||
      gapUs < watch.shortestUs - watch.slackUs - watch.heldUs
    ) {
      watch.broken = true;
      this.report('period', watch, frame, () => `a gap of ${ms(gapUs)}, where the period is ${ms(watch.longestUs)}`);
    }
    watch.lastUs = timeUs;
    watch.lastFrame = frame;
    watch.lastSlot = slot;
    watch.heldUs = heldUs;
  }

  finish(endUs: number): void {
    for (const watch of this.watches.values()) {
      const { count, firstUs, lastUs, shortestUs, longestUs, slackUs, known } = watch;
      const period = `its period is ${ms(longestUs)}`;
      const sharedUs = (watch.port.vl.ports.length - 1) * watch.bagUs;
      const quietUs = 2 * longestUs + slackUs + sharedUs;
      if (count === 0 && endUs > quietUs)
        this.report('port-silent', watch, undefined, () => `no message in ${ms(endUs)}; ${period}`);
      if (endUs - lastUs > quietUs)
        this.report(
          'port-silent',
          watch,
          watch.lastFrame,
          () => `no message in the last ${ms(endUs - lastUs)}; ${period}`,
        );
      if (firstUs > quietUs)
        this.report(
          'port-late',
          watch,
          watch.firstFrame,
          () => `the first message comes after ${ms(firstUs)}; ${period}`,
        );
      // Where the slack is wide beside the period, each gap can pass and the rate still be wrong.
      const spanUs = lastUs - firstUs;
      const allowedUs = slackUs + sharedUs + (known.bagMs === undefined ? longestUs : 0);
      if (
        !watch.broken &&
        (spanUs > 1.1 * longestUs * (count - 1) + allowedUs || spanUs < 0.9 * shortestUs * (count - 1) - allowedUs)
      ) {
        this.report('period', watch, watch.firstFrame, () => `the mean gap is ${ms(spanUs / (count - 1))}; ${period}`);
      }
    }
  }

  private report(code: string, { port }: Watch, frame: number | undefined, describe: () => string): void {
    this.violations.add(code, { vl: port.vl.id, port: port.port, frame }, describe);
  }
}
