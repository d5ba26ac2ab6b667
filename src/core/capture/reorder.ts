import { BUS_IDS } from '../frame/addresses.js';
import { LinkType } from '../frame/decode.js';
import { Queue } from '../support/queue.js';
import { copyOf } from '../support/values.js';
import { isEarlier, type Packet, type PacketSink } from './packet.js';

/** Recorders write their interfaces in turns, up to a second apart. */
export const WINDOW_MS = 1100;
const MAX_HELD = 350_000;
const MAX_HELD_BYTES = 64 * 1024 * 1024;

/**
 * Puts one file's packets in time order. Each lane is an interface, or a bus when there is only one interface, and is
 * taken to be in order itself. A packet is held until every lane has one, or until it is older than the window.
 */
export class Reorderer implements PacketSink {
  /** Set while no more input is to be waited for: everything held may go. */
  flushing = false;
  held = 0;
  added = 0;
  private heldBytes = 0;
  private lanes: Queue<Packet>[] = [];
  private byBus = false;
  /** Packets of earlier sections, which go before all others. */
  private readonly earlier = new Queue<Packet>();
  private newest: Packet | undefined = undefined;
  private headLane: Queue<Packet> | undefined = undefined;

  /** A live stream of one interface is not split by bus, since that would hold up its output. */
  constructor(private readonly live: boolean) {}

  interfaces(count: number): void {
    if (count === 0 || this.byBus) {
      for (let lane = this.firstLane(true); lane; lane = this.firstLane(true))
        this.earlier.push(lane.shift() as Packet);
      this.lanes = [];
    }
    this.byBus = count === 1 && !this.live;
    while (this.lanes.length < (this.byBus ? 2 : count)) this.lanes.push(new Queue());
  }

  add(packet: Packet): void {
    const onB = this.byBus && packet.linkType === LinkType.ethernet && packet.bytes[packet.start + 11] === BUS_IDS[1];
    this.lanes[onB ? 1 : packet.source.index]?.push(packet);
    packet.number = ++this.added;
    this.held++;
    this.heldBytes += packet.captured;
    if (!this.newest || isEarlier(this.newest, packet)) this.newest = packet;
  }

  /** The next packet in time, if it is safe to let it go. */
  peek(): Packet | undefined {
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

  private firstLane(regardless: boolean): Queue<Packet> | undefined {
    let best: Queue<Packet> | undefined;
    let first: Packet | undefined;
    let complete = true;
    for (const lane of this.lanes) {
      const packet = lane.peek();
      if (!packet) complete = false;
      else if (!first || isEarlier(packet, first) || (packet.number < first.number && !isEarlier(first, packet))) {
        best = lane;
        first = packet;
      }
    }
    if (complete || regardless || !first || !this.newest) return best;
    const ageMs = (this.newest.sec - first.sec) * 1000 + (this.newest.nsec - first.nsec) / 1e6;
    return ageMs > WINDOW_MS || this.held > MAX_HELD || this.heldBytes > MAX_HELD_BYTES ? best : undefined;
  }
}
