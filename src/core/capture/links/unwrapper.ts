import { formatIp } from '../../frame/addresses.js';
import { cachedView } from '../../frame/checksums.js';
import { ETHERNET_LINK, type LinkLayer, linkLayerOf } from '../../frame/link-types.js';
import { CaptureInterface, MESSAGES_ONLY_MARK, type Recording } from '../interface.js';
import { damagedCapture, Packet, type PacketSink } from '../packet.js';
import { COOKED_LINKS, type CookedLink } from './cooked.js';
import { erspan, findErspan } from './erspan.js';
import { RECORDER_LINKS, type RecorderLink } from './table.js';
import { type Unwrap, Wrapped } from './wrapped.js';

const MOST_INTERFACES = 4096;
/** A larger gap in a tunnel's sequence numbers is a restart, or packets out of order. */
const MOST_DROPPED = 100_000;
const OVERFLOW_NOTE =
  "the recorder's buffer overflowed, and it does not say how many frames it dropped, so each overflow counts as one";

/** Where packets go once they are plain frames. */
export interface FrameSink extends PacketSink {
  /** A packet that is left out keeps its number, so that the others have Wireshark's. */
  leaveOut(): void;
}

/** An interface that is found in the packets of another: a recorder's port, a tunnel, or a card of a cooked capture. */
interface Inner {
  source: CaptureInterface;
  wanted: boolean;
  /** A tunnel's latest sequence number; else -1. */
  sequence: number;
}

/** An interface that the file declares. */
class Outer {
  readonly layer: LinkLayer | undefined;
  readonly link: RecorderLink | undefined;
  readonly cooked: CookedLink | undefined;
  /** Its recorder's ports or its tunnels, by `portKey`; and its cooked cards, by number. */
  readonly ports = new Map<number | string, Inner>();
  readonly cards = new Map<number, Inner>();
  /** Drops that were reported for a port before its first frame, by `portKey`. */
  readonly earlyDrops = new Map<number | string, number>();
  wanted = true;

  constructor(readonly source: CaptureInterface) {
    this.layer = linkLayerOf(source.linkType);
    this.link = RECORDER_LINKS[source.linkType];
    this.cooked = COOKED_LINKS[source.linkType];
  }
}

const portKey = ({ device, origin, port }: Wrapped): number | string =>
  device ? `${port}${device}` : origin * 1024 + port;

/**
 * Sits between a parser and its file. It takes frames out of recorders' headers and tunnels, makes an interface of each
 * port, tunnel or cooked card, and leaves out the interfaces that --interface does not name.
 */
export class Unwrapper {
  /** Every interface so far, as a user could name it, and the names that have matched one. */
  readonly known: string[] = [];
  readonly matched = new Set<string>();
  private readonly outers = new Map<CaptureInterface, Outer>();
  private latest: Outer | undefined = undefined;
  private readonly frame = new Wrapped();
  private interfaces = 0;

  constructor(
    private readonly sink: FrameSink,
    private readonly names: readonly string[] | undefined,
  ) {}

  begin(recording: Recording): void {
    this.outers.clear();
    this.interfaces = 0;
    this.sink.begin(recording);
  }

  describe(source: CaptureInterface): void {
    const outer = new Outer(source);
    const { link, cooked } = outer;
    // In a pcap file, a number is the recorder's port.
    if (this.names) outer.wanted = (!link || source.name !== undefined) && this.isNamed(source);
    this.outers.set(source, outer);
    if (link || cooked) source.recording.findsInterfaces = true;
    if (!link && outer.wanted) this.admit(source);
  }

  add(packet: Packet): void {
    const outer = this.latest?.source === packet.source ? this.latest : (this.latest = this.outers.get(packet.source));
    const { bytes, start, captured } = packet;
    const tunnelAt = outer?.layer ? findErspan(bytes, start, start + captured, outer.layer) : -1;
    if (outer?.link) this.unwrap(packet, outer, outer.link.unwrap, start);
    else if (outer && tunnelAt >= 0) this.unwrap(packet, outer, erspan, tunnelAt);
    else if (outer?.cooked && captured >= (outer.layer?.headerSize ?? 0)) this.addCooked(packet, outer, outer.cooked);
    else if (!outer?.wanted) this.sink.leaveOut();
    else this.sink.add(packet);
  }

  private unwrap(packet: Packet, outer: Outer, unwrap: Unwrap, start: number): void {
    const { frame, sink } = this;
    frame.reset(start, packet.start + packet.captured, packet.length);
    const result = unwrap(cachedView(packet.bytes), frame);
    if (result !== 'frame') {
      this.countDrops(outer, result === 'overflow');
      if (typeof result === 'string' || !outer.wanted) sink.leaveOut();
      else sink.unread(result.unread);
      return;
    }
    const inner = outer.ports.get(portKey(frame)) ?? this.addPort(outer);
    if (!inner.wanted) {
      sink.leaveOut();
      return;
    }
    const skipped = frame.sequence < 0 || inner.sequence < 0 ? 0 : (frame.sequence - inner.sequence - 1) >>> 0;
    inner.source.packetDrops += frame.dropped + (skipped < MOST_DROPPED ? skipped : 0);
    inner.sequence = frame.sequence;
    const length = Math.max(0, frame.length);
    const isTimed = frame.sec >= 0;
    const plain = new Packet(
      inner.source,
      packet.bytes,
      frame.start,
      Math.min(length, frame.end - frame.start),
      length,
      isTimed ? frame.sec : packet.sec,
      isTimed ? frame.nsec : packet.nsec,
    );
    plain.timed = isTimed || packet.timed;
    plain.errors = packet.errors | frame.errors;
    sink.add(plain);
  }

  /** Counts the drops that a record with no frame reports. It makes no interface, since an empty one reads as a dead bus. */
  private countDrops({ ports, earlyDrops }: Outer, isOverflow: boolean): void {
    const [key, dropped] = [portKey(this.frame), isOverflow ? 1 : this.frame.dropped];
    const inner = ports.get(key);
    if (inner) inner.source.packetDrops += dropped;
    else if (dropped > 0 && earlyDrops.size < MOST_INTERFACES)
      earlyDrops.set(key, dropped + (earlyDrops.get(key) ?? 0));
    // A port with frames has a finding for its drops already.
    if (isOverflow && inner?.wanted !== false) this.sink.note(OVERFLOW_NOTE, inner ? undefined : 'capture-drops');
  }

  private addCooked(packet: Packet, outer: Outer, cooked: CookedLink): void {
    const { bytes, start, captured, length, sec, nsec } = packet;
    const number = cooked.cardOf(bytes, start);
    const card = outer.cards.get(number) ?? this.addCard(outer, cooked, number);
    if (!card.wanted) {
      this.sink.leaveOut();
      return;
    }
    const own = new Packet(card.source, bytes, start, captured, length, sec, nsec);
    own.timed = packet.timed;
    own.errors = packet.errors;
    this.sink.add(own);
  }

  private addCard(outer: Outer, cooked: CookedLink, number: number): Inner {
    const { source: parent, cards } = outer;
    if (cards.size >= MOST_INTERFACES) throw damagedCapture(`it has over ${MOST_INTERFACES} interface indexes`);
    const source = new CaptureInterface(parent.recording, parent.linkType, number);
    source.name = cooked.nameOf(number);
    source.parent = parent;
    source.bus = parent.bus;
    source.declaresFcs = parent.declaresFcs;
    source.tickUs = parent.tickUs;
    const wanted = this.isNamed(source, cooked.isNumbered) || outer.wanted;
    // The file states its drops for all cards together, so the parent is read whenever one of its cards is.
    if (wanted && !outer.wanted && ![...cards.values()].some((other) => other.wanted)) this.admit(parent);
    // The kernel wrote the cards as one stream. They share its place, so that no packet waits for an idle card.
    source.index = parent.index;
    if (wanted) this.sink.describe(source);
    const card = { source, wanted, sequence: -1 };
    cards.set(number, card);
    return card;
  }

  private addPort(outer: Outer): Inner {
    const { origin, port, device } = this.frame;
    const { source: parent, link } = outer;
    if (outer.ports.size >= MOST_INTERFACES) throw damagedCapture(`it has over ${MOST_INTERFACES} tunnels`);
    const source = new CaptureInterface(parent.recording, ETHERNET_LINK, port);
    source.name = link
      ? `${parent.name ?? link.name} port ${port}${device}`
      : `ERSPAN ${port} from ${formatIp(origin)}`;
    source.packetDrops = outer.earlyDrops.get(portKey(this.frame)) ?? 0;
    source.declaresFcs = link !== undefined;
    source.tickUs = link?.tickUs ?? parent.tickUs;
    parent.carriesTunnels = parent.recording.findsInterfaces = true;
    const wanted = this.isNamed(source, link !== undefined && parent.name === undefined) || outer.wanted;
    const inner = { source, wanted, sequence: -1 };
    outer.ports.set(portKey(this.frame), inner);
    if (wanted) this.admit(source);
    return inner;
  }

  private isNamed({ name, number }: CaptureInterface, byNumber = true): boolean {
    if (!this.names) return false;
    const own = [byNumber ? String(number) : undefined, name, name?.replace(MESSAGES_ONLY_MARK, '')];
    if (this.known.length < 100)
      this.known.push([byNumber && String(number), name && JSON.stringify(name)].filter(Boolean).join(' '));
    const found = this.names.filter((one) => own.includes(one));
    for (const one of found) this.matched.add(one);
    return found.length > 0;
  }

  private admit(source: CaptureInterface): void {
    source.index = this.interfaces++;
    this.sink.describe(source);
  }
}
