import { UNKNOWN } from '../frame/datagram.js';
import { HALF_RING, nextSn, snDistance } from '../frame/sequence.js';

// A sender puts every frame on both buses, A and B, with a sequence number (SN) in its last byte. The SN is 0 for the
// first frame after a restart, and then goes 1 to 255, 1 to 255. A receiver first checks each bus by itself, and then
// merges the two.

/**
 * The integrity check, for one bus: an SN must be one or two after that bus's previous one, so a single lost frame is
 * forgiven. A bus's first frame and any SN 0 pass too. After 7, then, 8, 9 and 0 pass, and 7 and 10 do not.
 */
export function passesIntegrity(previous: number, sn: number): boolean {
  if (previous === UNKNOWN || sn === 0) return true;
  const step = snDistance(previous, sn);
  return step >= 1 && step <= LONGEST_STEP;
}

/** SNs go round, so "after" means up to half the way round: 3 is after 250, and 200 is not after 3. */
function isNewer(last: number, sn: number): boolean {
  const step = snDistance(last, sn);
  return step >= 1 && step <= HALF_RING;
}

/** The integrity check forgives one lost frame, so a sound bus steps on by this many SNs at most. */
const LONGEST_STEP = 2;

/** A bus that is down never brings its copies of SN 0, so only so many are awaited. */
const MOST_AWAITED = 127;

/** A bus that comes up after a restart may be this many frames ahead of the other. The figure is our choice. */
const MOST_AHEAD = 16;

/**
 * `deliver-out-of-sequence` delivers a frame that is no step forward in the current sequence: one from before a restart, or
 * a repeated SN 0. Reassembly must not take it for the next fragment.
 */
export type Choice = 'deliver' | 'deliver-out-of-sequence' | 'drop';

/**
 * How far a receiver has come in the SNs. A caller with millions of frames can save this, take the frames that simply follow by
 * `choosePlainly`, and restore it before the next frame that does not.
 */
export class SnPlace {
  /** The latest SN on each bus; UNKNOWN if that bus's next frame needs more than the plain rule. */
  snOnA = UNKNOWN;
  snOnB = UNKNOWN;
  /** The latest SN that was delivered, and when. */
  lastSn = UNKNOWN;
  deliveredUs = -Infinity;
  /** -Infinity where no copy is dropped. */
  skewMaxUs = -Infinity;

  /** Whether a frame that has the next SN of its bus is delivered: 1 if it is, 0 for a copy, and UNKNOWN for any other frame. */
  choosePlainly(bus: number, sn: number, nowUs: number): number {
    const previous = bus === 0 ? this.snOnA : this.snOnB;
    if (previous === UNKNOWN || sn !== nextSn(previous)) return UNKNOWN;
    const isNext = previous === this.lastSn;
    if (!isNext && !(nowUs - this.deliveredUs <= this.skewMaxUs && (sn === this.lastSn || !isNewer(this.lastSn, sn))))
      return UNKNOWN;
    if (bus === 0) this.snOnA = sn;
    else this.snOnB = sn;
    if (!isNext) return 0;
    this.lastSn = sn;
    this.deliveredUs = nowUs;
    return 1;
  }
}

/**
 * Redundancy management for one VL. The rule: each frame is delivered once, from whichever bus brings it first. A frame
 * is delivered if its SN is newer than the last one delivered, and is otherwise dropped as a copy. * marks a delivery:
 *
 *     A5*  B5  B6*  A6  A7*  A8*  B8         B lost 7, and the receiver lost nothing
 *
 * SkewMax is the longest that a copy may trail its twin. After that long with no delivery no copy can be outstanding, so
 * any SN is delivered.
 *
 * A restart needs more care, because one bus may run behind the other. Here B is two frames behind, and A lost 90:
 *
 *     A89*  A0*  B89  A1*  B90*  B0  B1
 *
 * By the plain rule, B89 would look newer than 0, and be delivered twice. So from A0 until B0, B is the *late bus*. Its
 * frames are judged against the old sequence, and do not move the new one.
 *
 * The rule has one exception: ARINC 664 has every SN 0 accepted, so one that a bus repeats is delivered again.
 */
export class RedundancyManager {
  /** The SN of the current sequence that was delivered last, and when. */
  private lastSn = UNKNOWN;
  private deliveredUs = -Infinity;
  /** For each bus: the SN of the last frame that came here, and the digest of its latest frame with SN 0. */
  private readonly previousSns = [UNKNOWN, UNKNOWN];
  private readonly zeroDigests = [0, 0];
  /** The bus that has yet to bring its copy of a delivered SN 0. UNKNOWN while no restart is under way. */
  private lateBus = UNKNOWN;
  /** The digests of the SN 0 frames that it owes, oldest first. There are several if the sender restarted again meanwhile. */
  private zerosAwaited: number[] = [];
  /** When an SN 0 was last delivered, or a restart was last completed by its copy. Both time-outs below run from this. */
  private zeroUs = -Infinity;
  /** Whether the late bus is still bringing frames from before the restart, and the last SN of those to be delivered. */
  private inOldSequence = false;
  private oldLastSn = UNKNOWN;

  constructor(private readonly skewMaxUs: number) {}

  /**
   * Decides on a frame. One that failed the integrity check never comes here, and a VL may have that check turned off, so a
   * bus's SNs can still jump. `bus` is 0 for A and 1 for B. `digest` is a hash of the frame's bytes. It is needed only for
   * SN 0, since every restart begins with that same SN.
   */
  choose(bus: number, sn: number, nowUs: number, digest: number): Choice {
    const previousSn = this.previousSns[bus] ?? UNKNOWN;
    this.previousSns[bus] = sn;
    // The late bus has had SkewMax to bring its SN 0. It has lost it, so the restart is over.
    if (this.lateBus !== UNKNOWN && nowUs - this.zeroUs > this.skewMaxUs) this.lateBus = UNKNOWN;
    if (sn === 0) return this.chooseZero(bus, previousSn === 0, nowUs, digest);
    if (bus === this.lateBus && this.inOldSequence) {
      // A frame from before the restart, as B89 and B90 are above.
      if (!this.lostItsZero(previousSn, sn)) return this.chooseOld(sn);
      // The late bus is in the new sequence already, so the plain rule holds for it again.
      this.inOldSequence = false;
    }
    // The plain rule: a frame that is not newer, and comes within SkewMax of the last delivery, is a copy.
    if (this.lastSn !== UNKNOWN && !isNewer(this.lastSn, sn) && nowUs - this.deliveredUs <= this.skewMaxUs)
      return 'drop';
    return this.deliver(sn, nowUs);
  }

  /** See `SnPlace`. While a restart is under way, or after a frame that never came here, the plain rule is not enough. */
  savePlace(place: SnPlace): void {
    const isPlain = this.lateBus === UNKNOWN && this.lastSn === place.lastSn;
    if (!isPlain || place.snOnA !== this.previousSns[0]) place.snOnA = UNKNOWN;
    if (!isPlain || place.snOnB !== this.previousSns[1]) place.snOnB = UNKNOWN;
    place.deliveredUs = this.deliveredUs;
    place.skewMaxUs = this.skewMaxUs;
  }

  restorePlace({ snOnA, snOnB, lastSn, deliveredUs }: SnPlace): void {
    if (snOnA !== UNKNOWN) this.previousSns[0] = snOnA;
    if (snOnB !== UNKNOWN) this.previousSns[1] = snOnB;
    this.deliver(lastSn, deliveredUs);
  }

  /** An SN 0 is the copy that the late bus owes, a repeat of such a copy, a repeat of a delivered SN 0, or a new restart. */
  private chooseZero(bus: number, followsZero: boolean, nowUs: number, digest: number): Choice {
    const sameAsPrevious = followsZero && digest === this.zeroDigests[bus];
    this.zeroDigests[bus] = digest;
    const awaitedAt = bus === this.lateBus ? this.zerosAwaited.indexOf(digest) : -1;
    // The copy that was owed, as B0 is above. A bus keeps its order, so it has lost any that it owed from before this one.
    if (awaitedAt >= 0) {
      this.zerosAwaited.splice(0, awaitedAt + 1);
      if (this.zerosAwaited.length === 0) [this.lateBus, this.zeroUs] = [UNKNOWN, nowUs];
      return 'drop';
    }
    // The late bus repeats a copy that it has brought already, while it still owes a later one.
    if (sameAsPrevious && bus === this.lateBus) return 'drop';

    // The other two cases deliver the frame, and the other bus owes a copy of it, after any that it owed before.
    const other = 1 - bus;
    const otherWasLate = this.lateBus === other;
    // The same SN 0 again is no restart if the sequence has hardly begun, or if there was no time for one.
    const repeated = sameAsPrevious && (this.lastSn <= LONGEST_STEP || nowUs - this.zeroUs <= this.skewMaxUs);
    this.zerosAwaited = otherWasLate ? [...this.zerosAwaited.slice(-MOST_AWAITED), digest] : [digest];
    this.lateBus = other;
    this.zeroUs = nowUs;
    // A repeat: A0* B0 B1* A0*. ARINC 664 has every SN 0 accepted, and this may be a new message with the same bytes. But
    // the sequence stays at 1, or A1 would be delivered as well as B1.
    if (repeated) {
      // Nothing restarted, so a bus that was up to date has no frames of an old sequence to bring.
      if (!otherWasLate) this.inOldSequence = false;
      return this.lastSn === 0 ? this.deliver(0, nowUs) : 'deliver-out-of-sequence';
    }
    // A new restart, as A0 is above. What was the current sequence becomes the old one.
    this.inOldSequence = true;
    this.oldLastSn = this.lastSn;
    return this.deliver(0, nowUs);
  }

  /** Whether the late bus lost its SN 0, so that this frame of it belongs to the new sequence and not to the old one. */
  private lostItsZero(previousSn: number, sn: number): boolean {
    const { lastSn, oldLastSn } = this;
    // Whether the SN is past all that the old sequence delivered, so that the frame is no copy of one of those.
    const pastOld = oldLastSn === UNKNOWN || isNewer(oldLastSn, sn);
    // Whether the new sequence has reached this SN, or is a step short of it.
    const fitsNew = pastOld && sn <= lastSn + LONGEST_STEP;
    // The bus's first frame ever, as when its link came up late: A0* A1* B2*. A low SN is taken for the new sequence.
    if (previousSn === UNKNOWN) return pastOld && sn <= lastSn + MOST_AHEAD;
    // It follows the bus's own previous frame, so it fits the old sequence. It is taken for the new one only if it fits that
    // too, as when the old one had just gone round: B255* A0* A1* B1. With two restarts owed, it may be from between them.
    if (passesIntegrity(previousSn, sn)) return fitsNew && this.zerosAwaited.length <= 1;
    // Its SN has jumped, so the bus was down for a while: B40 … A89* A0* A1* (B2 fails the integrity check) B3*. It is in the
    // new sequence if it fits that, or is nearer to it than to the old one. With no old one, near means MOST_AHEAD.
    const fromOld = oldLastSn === UNKNOWN ? MOST_AHEAD : Math.min(snDistance(oldLastSn, sn), snDistance(sn, oldLastSn));
    return fitsNew || Math.abs(sn - lastSn) < fromOld;
  }

  /** The plain rule, applied to the sequence from before the restart. */
  private chooseOld(sn: number): Choice {
    if (this.oldLastSn !== UNKNOWN && !isNewer(this.oldLastSn, sn)) return 'drop';
    this.oldLastSn = sn;
    return 'deliver-out-of-sequence';
  }

  private deliver(sn: number, nowUs: number): Choice {
    this.lastSn = sn;
    this.deliveredUs = nowUs;
    return 'deliver';
  }
}
