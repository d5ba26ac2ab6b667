import { passesIntegrity } from '../end-system/redundancy.js';
import type { Bus } from '../frame/addresses.js';
import { UNKNOWN } from '../frame/datagram.js';
import { HALF_RING, snDistance } from '../frame/sequence.js';

export class Losses {
  count = 0;
  firstFrame = Infinity;

  add(frame: number): void {
    this.count++;
    this.firstFrame = Math.min(this.firstFrame, frame);
  }
}

/** One bus's way through the sequence. */
class Progress {
  /** The latest frame, and the latest that passed the integrity check. A jump counts once a frame follows on from it. */
  sn = UNKNOWN;
  us = NaN;
  frame = 0;
  goodSn = UNKNOWN;
  goodUs = NaN;
  /** SNs passed so far, with the skipped ones. */
  position = 0;
  shortestGapUs = Infinity;
}

/** Finds the SNs that a VL's sender used and that came on no bus. */
export class Skips {
  readonly lost = new Losses();
  /** How far one bus has been seen to run behind the other. */
  lagUs = -0;
  private readonly buses = [new Progress(), new Progress()] as const;
  private readonly seenUs = new Float64Array(256).fill(-Infinity);
  /** Skipped SNs that the other bus may yet bring, with where each bus stood then. */
  private readonly holes = new Map<number, { a: number; b: number; frame: number }>();

  add(bus: Bus, sn: number, timeUs: number, frame: number): void {
    const own = this.buses[bus];
    if (sn === UNKNOWN) own.goodSn = UNKNOWN;
    else {
      if (passesIntegrity(own.sn, sn)) this.accept(own, sn, timeUs, frame);
      if (this.holes.size > 0) this.fill(sn);
      this.seenUs[sn] = timeUs;
    }
    own.sn = sn;
    own.us = timeUs;
    own.frame = frame;
  }

  finish(): void {
    // No frame will follow on from a last jump, so it counts only if there was time for the frames that it skips.
    for (const own of this.buses) {
      if (own.sn > 0 && own.goodSn !== UNKNOWN && own.sn !== own.goodSn && this.hadTimeFor(own, own.sn, own.us))
        this.accept(own, own.sn, own.us, own.frame);
    }
    for (const hole of this.holes.values()) this.lost.add(hole.frame);
    this.holes.clear();
  }

  private hadTimeFor(own: Progress, sn: number, timeUs: number): boolean {
    return timeUs - own.goodUs >= 0.9 * snDistance(own.goodSn, sn) * own.shortestGapUs;
  }

  private accept(own: Progress, sn: number, timeUs: number, frame: number): void {
    const step = own.goodSn === UNKNOWN || sn === 0 ? 0 : snDistance(own.goodSn, sn);
    if (step === 1 && timeUs - own.goodUs < own.shortestGapUs) own.shortestGapUs = timeUs - own.goodUs;
    // Past half the ring, a leap forward looks like a step back or a reset whose 0 was lost.
    const skipped = step > 1 && (step <= HALF_RING || this.hadTimeFor(own, sn, timeUs)) ? step - 1 : 0;
    own.position += 1 + skipped;
    for (let back = skipped; back >= 1; back--) {
      const missing = sn > back ? sn - back : sn - back + 255;
      if ((this.seenUs[missing] ?? 0) >= own.goodUs - this.lagUs) continue;
      const [a, b] = this.buses;
      if (this.holes.has(missing)) this.lost.add(frame);
      this.holes.set(missing, {
        a: a.position - (own === a ? back : 0),
        b: b.position - (own === b ? back : 0),
        frame,
      });
      this.seenUs[missing] = timeUs;
    }
    own.goodSn = sn;
    own.goodUs = timeUs;
  }

  private fill(sn: number): void {
    const [a, b] = this.buses;
    for (const [missing, hole] of this.holes) {
      if (Math.max(a.position - hole.a, b.position - hole.b) > HALF_RING) this.lost.add(hole.frame);
      else if (missing !== sn) continue;
      this.holes.delete(missing);
    }
  }
}
