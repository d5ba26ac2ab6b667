import { BUS_IDS, busOfId } from '../../frame/addresses.js';
import { readU16 } from '../../frame/datagram.js';
import { ETHERNET_LINK, linkLayerOf } from '../../frame/link-types.js';
import { ETHERNET_HEADER, SHORTEST_FRAME } from '../../frame/sizes.js';
import { Queue } from '../../support/queue.js';
import { copyOf } from '../../support/values.js';
import type { Packet } from '../packet.js';
import { type LaneClock, type StepFinder, WINDOW_MS } from './clock-steps.js';

const MAX_HELD = 350_000;
const MAX_HELD_BYTES = 64 * 1024 * 1024;
/** The opening of a busy capture is cut short, to keep memory down. */
const MAX_OPENING = 30_000;

const SHORTEST_SN_AT = SHORTEST_FRAME - 1;

/**
 * Puts one file's packets in time order. Each lane is an interface, or a bus when there is only one interface, and is
 * taken to be in order itself. A packet is held until every lane has one, or until it is older than the window.
 */
export class Reorderer {
  /** Set while no more input is to be waited for: everything held may go. */
  flushing = false;
  held = 0;
  added = 0;
  /** While set, packets are held back and each interface's `opening` is filled in. It ends after the first window. */
  surveying = false;
  private heldBytes = 0;
  private lanes: Queue<Packet>[] = [];
  private clocks: LaneClock[] = [];
  private byBus = false;
  /** Packets of earlier sections, which go before all others. */
  private readonly earlier = new Queue<Packet>();
  private oldest: Packet | undefined = undefined;
  private newest: Packet | undefined = undefined;
  private headLane: Queue<Packet> | undefined = undefined;

  /** A live stream of one interface is not split by bus, since that would hold up its output. */
  constructor(
    private readonly live: boolean,
    private readonly steps: StepFinder,
  ) {}

  /** The current section has this many interfaces; 0 starts a new section. `mayGrow` says that more may turn up. */
  interfaces(count: number, mayGrow = false): void {
    if (count === 0 || this.byBus) {
      for (let lane = this.firstLane(true); lane; lane = this.firstLane(true))
        this.earlier.push(lane.shift() as Packet);
      [this.lanes, this.clocks] = [[], []];
      this.steps.clearLanes();
    }
    this.byBus = count === 1 && !this.live && !mayGrow;
    while (this.lanes.length < (this.byBus ? 2 : count)) {
      this.lanes.push(new Queue());
      this.clocks.push(this.steps.addLane());
    }
  }

  add(packet: Packet): void {
    const onB = this.byBus && packet.linkType === ETHERNET_LINK && packet.bytes[packet.start + 11] === BUS_IDS[1];
    const at = onB ? 1 : packet.source.index;
    this.lanes[at]?.push(packet);
    packet.number = ++this.added;
    this.held++;
    this.heldBytes += packet.captured;
    this.newest = this.steps.place(packet, this.clocks[at] as LaneClock);
    if (this.surveying) this.survey(packet);
  }

  /** The next packet in time, if it is safe to let it go. */
  peek(): Packet | undefined {
    if (this.surveying && !this.flushing) return undefined;
    this.headLane = this.earlier.length > 0 ? this.earlier : this.firstLane(this.flushing);
    return this.headLane?.peek();
  }

  /** Removes the packet that `peek` gave. */
  drop(): void {
    this.heldBytes -= this.headLane?.shift()?.captured ?? 0;
    this.held--;
  }

  /** Gives the held packets bytes of their own, so that the read buffer can be reused. */
  detach(from: Uint8Array): void {
    for (const packet of [this.earlier, ...this.lanes].flatMap((lane) => lane.toArray())) {
      if (packet.bytes !== from) continue;
      packet.bytes = copyOf(from, packet.start, packet.captured);
      packet.start = 0;
    }
  }

  private survey(packet: Packet): void {
    const { bytes, start, linkType, source } = packet;
    const { sourceMacAt, headerSize = 0 } = linkLayerOf(linkType) ?? {};
    const bus = sourceMacAt === undefined ? -1 : busOfId(bytes[start + sourceMacAt + 5]);
    this.oldest ??= packet;
    if (bus >= 0) {
      // The SN follows the IP datagram or its padding, whether or not an FCS comes after it.
      const ipAt = start + headerSize;
      const snAt = Math.min(
        start + packet.captured - 1,
        ipAt + Math.max(SHORTEST_SN_AT - ETHERNET_HEADER, readU16(bytes, ipAt + 2)),
      );
      // A cooked header has no destination MAC, so the VL is the end of the multicast IP address.
      const vl = readU16(bytes, linkType === ETHERNET_LINK ? start + 4 : ipAt + 18);
      source.opening.add(vl, bus === 0 ? 0 : 1, bytes[snAt] ?? 0, this.oldest.usUntil(packet));
    }
    if (this.oldest.usUntil(packet) > 2000 * WINDOW_MS || this.added > MAX_OPENING || this.heldBytes > MAX_HELD_BYTES)
      this.surveying = false;
  }

  private firstLane(regardless: boolean): Queue<Packet> | undefined {
    let best: Queue<Packet> | undefined;
    let first: Packet | undefined;
    let complete = true;
    for (const lane of this.lanes) {
      const packet = lane.peek();
      if (!packet) {
        complete = false;
        continue;
      }
      // Packets with the same time keep the order of the file.
      if (!first || (packet.usUntil(first) || first.number - packet.number) > 0) {
        best = lane;
        first = packet;
      }
    }
    if (complete || regardless || !first || !this.newest) return best;
    const overdue = first.usUntil(this.newest) > 1000 * WINDOW_MS;
    return overdue || this.held > MAX_HELD || this.heldBytes > MAX_HELD_BYTES ? best : undefined;
  }
}
