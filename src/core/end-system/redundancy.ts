import { UNKNOWN } from '../frame/datagram.js';
import { HALF_RING, snDistance } from '../frame/sequence.js';

/** The integrity check: the first frame, any SN 0, and the previous SN plus one or two. */
export function passesIntegrity(previous: number, sn: number): boolean {
  if (previous === UNKNOWN || sn === 0) return true;
  const step = snDistance(previous, sn);
  return step === 1 || step === 2;
}

function isNewer(last: number, sn: number): boolean {
  const step = snDistance(last, sn);
  return step >= 1 && step <= HALF_RING;
}

/** A bus that comes up after a reset may be this many frames ahead of the other. */
const MOST_AHEAD = 16;

/** `deliver-late` is a frame to deliver that belongs to the sequence before a reset. */
export type Choice = 'deliver' | 'deliver-late' | 'drop';

/**
 * Redundancy management for one VL: the first valid copy wins, by SN alone.
 *
 * A reset needs care, because one bus may run behind the other. Here B is two frames behind, and * marks a delivery:
 *
 *     A89*  A0*  B89  A1*  B90*  B0  B1
 *
 * From A0 until B0, B is the late bus. Its frames are judged against the old sequence, and do not move the new one.
 */
export class RedundancyManager {
  private last = UNKNOWN;
  private deliveredUs = -Infinity;
  private readonly previous = [UNKNOWN, UNKNOWN];
  /** The fingerprint of each bus's latest frame with SN 0. */
  private readonly zeroDigests = [0, 0];
  /** The bus that has yet to bring its copies of some frames with SN 0, their fingerprints, and when the last came. */
  private lateBus = UNKNOWN;
  private zerosAwaited: number[] = [];
  private zeroUs = -Infinity;
  /** Whether the late bus is still in the old sequence, and the last SN of that to be delivered. */
  private inOldSequence = false;
  private oldLast = UNKNOWN;

  constructor(private readonly skewMaxUs: number) {}

  /** `digest` is a fingerprint of the frame. It is needed only for SN 0, which does not tell one reset from the next. */
  choose(bus: number, sn: number, nowUs: number, digest: number): Choice {
    const previous = this.previous[bus] ?? UNKNOWN;
    this.previous[bus] = sn;
    if (this.lateBus !== UNKNOWN && nowUs - this.zeroUs > this.skewMaxUs) this.lateBus = UNKNOWN;
    if (sn === 0) return this.chooseZero(bus, previous === 0, nowUs, digest);
    if (bus === this.lateBus && this.inOldSequence) {
      if (!this.lostItsZero(previous, sn)) return this.chooseOld(sn);
      this.inOldSequence = false;
    }
    if (this.last !== UNKNOWN && !isNewer(this.last, sn) && nowUs - this.deliveredUs <= this.skewMaxUs) return 'drop';
    return this.deliver(sn, nowUs);
  }

  private chooseZero(bus: number, followsZero: boolean, nowUs: number, digest: number): Choice {
    const again = followsZero && digest === this.zeroDigests[bus];
    this.zeroDigests[bus] = digest;
    const awaitedAt = bus === this.lateBus ? this.zerosAwaited.indexOf(digest) : -1;
    // The other bus's copy of a 0 that has been delivered. Any that it owed from before that one were lost.
    if (awaitedAt >= 0) {
      this.zerosAwaited.splice(0, awaitedAt + 1);
      if (this.zerosAwaited.length === 0) [this.lateBus, this.zeroUs] = [UNKNOWN, nowUs];
      return 'drop';
    }
    if (again && bus === this.lateBus) return 'drop';
    const stillAwaited = this.lateBus === 1 - bus;
    const repeated = again && (this.last <= 2 || nowUs - this.zeroUs <= this.skewMaxUs);
    this.zerosAwaited = stillAwaited ? [...this.zerosAwaited.slice(-HALF_RING), digest] : [digest];
    this.lateBus = 1 - bus;
    this.zeroUs = nowUs;
    // A bus that repeats its 0 has not reset again. The frame may be a new message with the same bytes, so it is
    // delivered, but the sequence stays where it is.
    if (repeated) {
      this.inOldSequence &&= stillAwaited;
      return this.last === 0 ? this.deliver(0, nowUs) : 'deliver-late';
    }
    this.inOldSequence = true;
    this.oldLast = this.last;
    return this.deliver(0, nowUs);
  }

  /** Whether the late bus has missed the 0: its frame fits the new sequence, and is not the next copy of the old one. */
  private lostItsZero(previous: number, sn: number): boolean {
    const { last, oldLast } = this;
    const pastOld = oldLast === UNKNOWN || isNewer(oldLast, sn);
    if (previous === UNKNOWN) return pastOld && sn <= last + MOST_AHEAD;
    if (passesIntegrity(previous, sn)) return pastOld && sn <= last + 2 && this.zerosAwaited.length <= 1;
    // It has been down for a while, and comes back in whichever sequence is nearer.
    const fromOld = oldLast === UNKNOWN ? MOST_AHEAD : Math.min(snDistance(oldLast, sn), snDistance(sn, oldLast));
    return Math.abs(sn - last) < fromOld || (pastOld && sn <= last + 2);
  }

  private chooseOld(sn: number): Choice {
    if (this.oldLast !== UNKNOWN && !isNewer(this.oldLast, sn)) return 'drop';
    this.oldLast = sn;
    return 'deliver-late';
  }

  private deliver(sn: number, nowUs: number): Choice {
    this.last = sn;
    this.deliveredUs = nowUs;
    return 'deliver';
  }
}
