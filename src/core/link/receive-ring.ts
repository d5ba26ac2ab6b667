import type { Bus } from '../frame/addresses.js';
import { hasGoodFcs } from '../frame/checksums.js';
import { readU16 } from '../frame/datagram.js';
import { ETHERTYPE_IP } from '../frame/decode.js';
import { ETHERNET_HEADER, FCS_SIZE, SHORTEST_FRAME } from '../frame/sizes.js';
import { LiveFrame } from './live-frame.js';
import { RING } from './packet-socket.js';
import type { WallClock } from './wall-clock.js';

// Words of a ring slot: struct tpacket2_hdr, and after it the sockaddr_ll with the packet type. See linux/if_packet.h.
const Slot = { status: 0, length: 1, captured: 2, mac: 3, sec: 4, nsec: 5, vlan: 6, typeByte: 42 };
const Status = { user: 1, vlanValid: 0x10, vlanTypeValid: 0x40 };
const OUTGOING = 4;
/** The headers end at byte 52, and the kernel puts an Ethernet frame here. The room between takes a VLAN tag. */
const FRAME_AT = 66;
const [MACS, VLAN_TAG, VLAN_TYPE] = [12, 4, 0x8100];
/** A frame is stamped a little before it shows in its ring, so one bus waits this long for an earlier frame on the other. */
const SETTLE_US = 300;
export const MOST_FRAMES_A_DRAIN = 4096;

const BARRIER = new Int32Array(new SharedArrayBuffer(4));

const wordOf = (slot: number): number =>
  (((slot / RING.slotsPerBlock) | 0) * RING.blockSize + (slot % RING.slotsPerBlock) * RING.slotSize) >> 2;

/** The memory in which the kernel leaves one card's frames. */
export class ReceiveRing {
  private readonly bytes: Uint8Array;
  private readonly words: Int32Array;
  private readonly slots: number;
  /** The next slot to read, and its word offset. */
  private slot = 0;
  private at = 0;
  private firstUnreturned = 0;
  private nextToFill = 0;
  /** The card's latest sound frame ended in its FCS, as they do with "ethtool -K IFACE rx-fcs on". */
  private keepsFcs: boolean | undefined = undefined;

  constructor(
    readonly bus: Bus,
    memory: ArrayBuffer,
  ) {
    this.bytes = new Uint8Array(memory);
    this.words = new Int32Array(memory);
    this.slots = (memory.byteLength / RING.blockSize) * RING.slotsPerBlock;
  }

  /** A small ring with no card behind it, to be filled with `put`. */
  static inMemory(bus: Bus): ReceiveRing {
    return new ReceiveRing(bus, new ArrayBuffer(8 * RING.blockSize));
  }

  /** The kernel's time for the next frame, or Infinity when there is none. */
  get stampUs(): number {
    const { words, at } = this;
    if ((Atomics.load(words, at + Slot.status) & Status.user) === 0) return Infinity;
    return ((words[at + Slot.sec] ?? 0) >>> 0) * 1e6 + (words[at + Slot.nsec] ?? 0) / 1000;
  }

  /** Adds a frame as the kernel would. */
  put(bytes: Uint8Array, length: number, stampUs: number): void {
    const at = wordOf(this.nextToFill);
    this.nextToFill = (this.nextToFill + 1) % this.slots;
    this.bytes.set(bytes.subarray(0, length), 4 * at + FRAME_AT);
    this.words.set([Status.user, length, length, FRAME_AT, stampUs / 1e6, (stampUs % 1e6) * 1000], at);
  }

  /** Points `frame` at the next frame, as it was on the wire but for its FCS. False for one that this host sent. */
  take(frame: LiveFrame): boolean {
    const { words, bytes, at } = this;
    this.slot = this.slot + 1 === this.slots ? 0 : this.slot + 1;
    this.at = wordOf(this.slot);
    if (bytes[at * 4 + Slot.typeByte] === OUTGOING) return false;
    frame.bytes = bytes;
    frame.start = at * 4 + ((words[at + Slot.mac] ?? 0) & 0xffff);
    frame.captured = words[at + Slot.captured] ?? 0;
    frame.length = words[at + Slot.length] ?? 0;
    frame.bus = this.bus;
    frame.damaged = false;
    const { start, length } = frame;
    // An AFDX frame is its IP datagram and an SN, padded. Only one of another length can end in an FCS.
    const extra =
      readU16(bytes, start + MACS) === ETHERTYPE_IP
        ? length - Math.max(SHORTEST_FRAME, ETHERNET_HEADER + readU16(bytes, start + ETHERNET_HEADER + 2) + 1)
        : -1;
    if ((words[at + Slot.status] ?? 0) & Status.vlanValid) this.restoreTag(frame, at);
    if (extra === 0) this.keepsFcs = false;
    else this.removeFcs(frame, extra);
    return true;
  }

  /** Gives the slots that were read back to the kernel. One memory barrier for them all costs far less than one each. */
  release(): void {
    Atomics.add(BARRIER, 0, 1);
    for (; this.firstUnreturned !== this.slot; this.firstUnreturned = (this.firstUnreturned + 1) % this.slots)
      this.words[wordOf(this.firstUnreturned) + Slot.status] = 0;
  }

  /** The kernel takes a VLAN tag out of the frame, and leaves it in the slot's header. */
  private restoreTag(frame: LiveFrame, at: number): void {
    const { bytes, words } = this;
    const word = words[at + Slot.vlan] ?? 0;
    const type = (words[at + Slot.status] ?? 0) & Status.vlanTypeValid ? word >>> 16 : VLAN_TYPE;
    bytes.copyWithin(frame.start - VLAN_TAG, frame.start, frame.start + MACS);
    frame.start -= VLAN_TAG;
    bytes.set([type >> 8, type, word >> 8, word], frame.start + MACS);
    frame.captured += VLAN_TAG;
    frame.length += VLAN_TAG;
  }

  /** On a card that keeps the FCS, a frame that does not end in its own is damaged. */
  private removeFcs(frame: LiveFrame, extra: number): void {
    const { bytes, start, captured, length } = frame;
    if (captured < length || length < ETHERNET_HEADER + FCS_SIZE) return;
    if (hasGoodFcs(bytes, start, length)) this.keepsFcs = true;
    // Until a sound frame has shown what the card does, four bytes too many are a wrong FCS, unless they are zero padding and an SN.
    else if (
      this.keepsFcs ??
      (extra === FCS_SIZE && bytes.subarray(start + length - FCS_SIZE, start + length - 1).some((byte) => byte !== 0))
    )
      frame.damaged = true;
    else return;
    frame.captured = frame.length = length - FCS_SIZE;
  }
}

/** Reads one or two rings in the order of their timestamps. */
export class RingReader {
  private readonly frame = new LiveFrame();

  constructor(
    private readonly rings: readonly ReceiveRing[],
    private readonly clock: () => number,
    private readonly wallClock: WallClock,
  ) {}

  /** The time of the last frame that was passed on. */
  get latestUs(): number {
    return this.frame.timeUs;
  }

  get hasWaiting(): boolean {
    return this.rings.some(({ stampUs }) => stampUs !== Infinity);
  }

  /** Passes on what has come, and returns how many frames that was. `all` does not wait for the other bus. */
  drain(listener: { received(frame: LiveFrame): void }, all: boolean): number {
    const { frame } = this;
    const [first, second] = this.rings;
    this.wallClock.check();
    const nowUs = this.clock();
    let [firstUs, secondUs] = [Infinity, Infinity];
    let taken = 0;
    for (; first && taken < MOST_FRAMES_A_DRAIN; taken++) {
      if (firstUs === Infinity) firstUs = this.timeOfNext(first);
      if (secondUs === Infinity && second) secondUs = this.timeOfNext(second);
      const timeUs = Math.min(firstUs, secondUs);
      if (timeUs === Infinity) break;
      const alone = second !== undefined && Math.max(firstUs, secondUs) === Infinity;
      if (alone && !all && timeUs > nowUs - SETTLE_US && timeUs < nowUs + 100_000) break;
      const ring = second && secondUs < firstUs ? second : first;
      if (ring === first) firstUs = Infinity;
      else secondUs = Infinity;
      frame.timeUs = timeUs;
      if (ring.take(frame)) listener.received(frame);
    }
    for (const ring of this.rings) ring.release();
    return taken;
  }

  private timeOfNext({ stampUs }: ReceiveRing): number {
    return stampUs === Infinity ? stampUs : this.wallClock.toOurs(stampUs);
  }
}
