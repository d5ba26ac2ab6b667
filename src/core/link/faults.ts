import * as v from 'valibot';
import { type Bus, BUS_NAMES, type BusName } from '../frame/addresses.js';
import { readU16 } from '../frame/datagram.js';
import { FRAGMENT_FIELD_AT, IP_CHECKSUM_AT, writeIpChecksum } from '../frame/encode.js';
import { ETHERNET_HEADER, FCS_SIZE, IP_HEADER, MIN_FRAME, PROTOCOL_UDP } from '../frame/sizes.js';
import { seededRandom } from '../support/random.js';
import { copyOf, viewOf } from '../support/values.js';

export const MAX_DELAY_MS = 10_000;
/** A card would pad a shorter frame. The longest is well over Ethernet's limit. */
export const FAULT_SIZES = { min: MIN_FRAME, max: 2000 };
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
  /** Each frame has this many bytes with its FCS, from 64 to 2000: its message is cut, or filled with zeros. */
  size?: number;
  /** The source MAC and IP addresses are those of another end system. */
  badSource?: boolean;
}

/** What goes wrong with one VL on one bus. */
export interface Fault extends FaultEffects {
  vl: number;
  bus: BusName;
  /** The same seed hits the same frames. */
  seed: number;
  /** How long it lasts, and when the board will end it, in Unix seconds. */
  forMs?: number;
  until?: number;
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
  size: v.optional(v.pipe(v.number(), v.integer(), v.minValue(FAULT_SIZES.min), v.maxValue(FAULT_SIZES.max))),
  badSource: v.optional(v.boolean()),
  forMs: v.optional(v.pipe(v.number(), v.gtValue(0))),
  until: v.optional(v.number()),
}) satisfies v.GenericSchema<Fault>;

export const faultKey = (vl: number, bus: Bus): number => vl * 2 + bus;
export const keyOfFault = ({ vl, bus }: Fault): number => faultKey(vl, bus === 'A' ? 0 : 1);

/** Where the end system's id ends in the source MAC, and in the source IP address. */
const END_SYSTEM_LOW_BYTES = [10, 28];

/** A frame of another length, which is otherwise well formed. A fragment must keep its part of the message, so it can only be padded. */
function resized(bytes: Uint8Array, length: number, wanted: number, isFragment: boolean): Uint8Array {
  const frame = new Uint8Array(isFragment ? Math.max(length, wanted) : wanted);
  frame.set(bytes.subarray(0, Math.min(length, frame.length) - 1));
  frame[frame.length - 1] = bytes[length - 1] ?? 0;
  if (isFragment) return frame;
  const ipLength = wanted - 1 - ETHERNET_HEADER;
  viewOf(frame).setUint16(ETHERNET_HEADER + 2, ipLength);
  if (frame[ETHERNET_HEADER + 9] === PROTOCOL_UDP)
    viewOf(frame).setUint16(ETHERNET_HEADER + IP_HEADER + 4, ipLength - IP_HEADER);
  return frame;
}

/** Damages the frames of one VL on one bus. The same seed hits the same frames, counted from when it was set. */
export class FaultInjector {
  readonly untilUs: number;
  private readonly random: () => number;

  constructor(readonly fault: Fault) {
    this.untilUs = (fault.until ?? Infinity) * 1e6;
    this.random = seededRandom(Math.imul(fault.seed, 0x2c1b3c6d) ^ Math.imul(keyOfFault(fault) + 1, 0x297a2d39));
  }

  /** What goes out in place of a frame: nothing, a copy that may be damaged, or two. */
  apply(bytes: Uint8Array, length: number): Uint8Array[] {
    const { drop = 0, dropFragment = 0, badSn = 0, badChecksum = 0, duplicate = 0, size, badSource } = this.fault;
    // Every draw is made for every frame, so that adding one kind of fault does not move the others.
    const chances = [drop, dropFragment, badSn, badChecksum, duplicate];
    const [dropped, fragmentDropped, snHit, checksumHit, doubled] = chances.map((p) => this.random() < p);
    const leap = 64 + Math.floor(this.random() * 128);
    const isFragment = (readU16(bytes, FRAGMENT_FIELD_AT) & 0x3fff) !== 0;
    if (dropped || (fragmentDropped && isFragment)) return [];
    const frame = size === undefined ? copyOf(bytes, 0, length) : resized(bytes, length, size - FCS_SIZE, isFragment);
    if (badSource) for (const at of END_SYSTEM_LOW_BYTES) frame[at] = (frame[at] ?? 0) ^ 0x80;
    if (badSource || size !== undefined) writeIpChecksum(frame);
    if (snHit) frame[frame.length - 1] = (((frame.at(-1) ?? 0) + leap) % 255) + 1;
    if (checksumHit) frame[IP_CHECKSUM_AT] = (frame[IP_CHECKSUM_AT] ?? 0) ^ 0x55;
    return doubled ? [frame, frame] : [frame];
  }
}
