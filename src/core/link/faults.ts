import * as v from 'valibot';
import { type Bus, BUS_NAMES, type BusName } from '../frame/addresses.js';
import { readU16 } from '../frame/datagram.js';
import { FRAGMENT_FIELD_AT, IP_CHECKSUM_AT } from '../frame/encode.js';
import { seededRandom } from '../support/random.js';
import { copyOf } from '../support/values.js';

export const MAX_DELAY_MS = 10_000;
const probability = v.optional(v.pipe(v.number(), v.minValue(0), v.maxValue(1)));

/** What can be done to a VL's frames. Each probability is from 0 to 1. */
export interface FaultEffects {
  /** The probability that a frame is dropped. */
  drop?: number;
  /** That it is sent twice. */
  duplicate?: number;
  /** Every frame is held for this long, up to 10 s. */
  delayMs?: number;
  /** That its sequence number is far from the right one. */
  badSn?: number;
  /** That its IP header checksum is spoilt. */
  badChecksum?: number;
  /** That it is dropped, if it is a fragment. */
  dropFragment?: number;
  /** Each frame is repeated eight times a BAG until the next, for up to a second. */
  babble?: boolean;
}

/** What goes wrong with one VL on one bus. */
export interface Fault extends FaultEffects {
  vl: number;
  bus: BusName;
  /** The same seed hits the same frames. */
  seed: number;
}

export const FaultSchema = v.object({
  vl: v.pipe(v.number(), v.integer()),
  bus: v.picklist(BUS_NAMES),
  seed: v.pipe(v.number(), v.integer()),
  drop: probability,
  duplicate: probability,
  delayMs: v.optional(v.pipe(v.number(), v.minValue(0), v.maxValue(MAX_DELAY_MS))),
  badSn: probability,
  badChecksum: probability,
  dropFragment: probability,
  babble: v.optional(v.boolean()),
}) satisfies v.GenericSchema<Fault>;

export const faultKey = (vl: number, bus: Bus): number => vl * 2 + bus;

/** Damages the frames of one VL on one bus. The same seed hits the same frames, counted from when it was set. */
export class FaultInjector {
  private readonly random: () => number;

  constructor(readonly fault: Fault) {
    this.random = seededRandom(
      Math.imul(fault.seed, 0x2c1b3c6d) ^ Math.imul(faultKey(fault.vl, fault.bus === 'A' ? 0 : 1) + 1, 0x297a2d39),
    );
  }

  /** What goes out in place of a frame: nothing, a copy that may be damaged, or two. */
  apply(bytes: Uint8Array, length: number): Uint8Array[] {
    const { drop = 0, dropFragment = 0, badSn = 0, badChecksum = 0, duplicate = 0 } = this.fault;
    // Every draw is made for every frame, so that adding one kind of fault does not move the others.
    const [dropped, fragmentDropped, snHit, checksumHit, doubled] = [
      drop,
      dropFragment,
      badSn,
      badChecksum,
      duplicate,
    ].map((p) => this.random() < p);
    const leap = 64 + Math.floor(this.random() * 128);
    const isFragment = (readU16(bytes, FRAGMENT_FIELD_AT) & 0x3fff) !== 0;
    if (dropped || (fragmentDropped && isFragment)) return [];
    const frame = copyOf(bytes, 0, length);
    if (snHit) frame[length - 1] = (((frame[length - 1] ?? 0) + leap) % 255) + 1;
    if (checksumHit) frame[IP_CHECKSUM_AT] = (frame[IP_CHECKSUM_AT] ?? 0) ^ 0x55;
    return doubled ? [frame, frame] : [frame];
  }
}
