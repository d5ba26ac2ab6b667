import { formatIp } from '../../frame/addresses.js';
import { cachedView } from '../../frame/checksums.js';
import { ETHERNET_LINK, type LinkLayer, linkLayerOf } from '../../frame/link-types.js';
import { CaptureInterface, MESSAGES_ONLY_MARK, type Recording } from '../interface.js';
import { damagedCapture, Packet, type PacketSink } from '../packet.js';
import { erspan, findErspan } from './erspan.js';
import { type RecorderLink, recorderLinkOf } from './table.js';
import { type Unwrap, Wrapped } from './wrapped.js';

const MOST_INTERFACES = 4096;
/** A larger step in a tunnel's count is a restart, or packets out of order. */
const MOST_LOST = 100_000;

/** Where packets go once they are plain frames. */
export interface FrameSink extends PacketSink {
  /** A packet that is left out keeps its number, so that the others have Wireshark's. */
  leaveOut(count?: number): void;
}

interface Inner {
  source: CaptureInterface;
  wanted: boolean;
  count: number;
}

interface Outer {
  source: CaptureInterface;
  wanted: boolean;
  layer: LinkLayer | undefined;
  link: RecorderLink | undefined;
  /** The recorder's ports or the tunnels in it, by their origin and port. */
  inners: Map<number, Inner>;
}

/** Stands between a parser and its file. It takes frames out of recorders' headers and tunnels, and leaves out unwanted interfaces. */
export class Unwrapper implements PacketSink {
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
    const link = recorderLinkOf(source.linkType);
    // In a pcap file, a number is the recorder's port.
    const wanted = this.names === undefined || ((!link || source.name !== undefined) && this.isNamed(source));
    this.outers.set(source, { source, wanted, link, layer: linkLayerOf(source.linkType), inners: new Map() });
    if (link) source.recording.findsInterfaces = true;
    else if (wanted) this.admit(source);
  }

  add(packet: Packet): void {
    const outer = this.latest?.source === packet.source ? this.latest : (this.latest = this.outers.get(packet.source));
    const { bytes, start, captured } = packet;
    const tunnelAt = outer?.layer ? findErspan(bytes, start, start + captured, outer.layer) : -1;
    if (outer?.link) this.unwrap(packet, outer, outer.link.unwrap, start);
    else if (outer && tunnelAt >= 0) this.unwrap(packet, outer, erspan, tunnelAt);
    else if (!outer?.wanted) this.sink.leaveOut();
    else this.sink.add(packet);
  }

  unread(why: string): void {
    this.sink.unread(why);
  }

  note(...what: Parameters<PacketSink['note']>): void {
    this.sink.note(...what);
  }

  private unwrap(packet: Packet, outer: Outer, unwrap: Unwrap, start: number): void {
    const { frame, sink } = this;
    frame.reset(start, packet.start + packet.captured, packet.length);
    const result = unwrap(cachedView(packet.bytes), frame);
    if (result !== 'frame') {
      if (result === 'no-traffic' || !outer.wanted) sink.leaveOut();
      else sink.unread(result.unread);
      return;
    }
    const inner = outer.inners.get(frame.origin * 1024 + frame.port) ?? this.addInner(outer);
    if (!inner.wanted) {
      sink.leaveOut();
      return;
    }
    const skipped = frame.count < 0 || inner.count < 0 ? 0 : (frame.count - inner.count - 1) >>> 0;
    inner.source.packetDrops += frame.lost + (skipped < MOST_LOST ? skipped : 0);
    inner.count = frame.count;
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

  private addInner(outer: Outer): Inner {
    const { origin, port } = this.frame;
    const { source: parent, link } = outer;
    if (outer.inners.size >= MOST_INTERFACES) throw damagedCapture(`it has over ${MOST_INTERFACES} tunnels`);
    const source = new CaptureInterface(parent.recording, ETHERNET_LINK, port);
    source.name = link ? `${parent.name ?? link.name} port ${port}` : `ERSPAN ${port} from ${formatIp(origin)}`;
    source.declaresFcs = link !== undefined;
    source.tickUs = link?.tickUs ?? parent.tickUs;
    parent.carriesTunnels = parent.recording.findsInterfaces = true;
    const inner = {
      source,
      wanted:
        (this.names !== undefined && this.isNamed(source, link !== undefined && parent.name === undefined)) ||
        outer.wanted,
      count: -1,
    };
    outer.inners.set(origin * 1024 + port, inner);
    if (inner.wanted) this.admit(source);
    return inner;
  }

  private isNamed({ name, number }: CaptureInterface, byNumber = true): boolean {
    const own = [byNumber ? String(number) : undefined, name, name?.replace(MESSAGES_ONLY_MARK, '')];
    if (this.known.length < 100)
      this.known.push([byNumber && String(number), name && JSON.stringify(name)].filter(Boolean).join(' '));
    const found = this.names?.filter((one) => own.includes(one)) ?? [];
    for (const one of found) this.matched.add(one);
    return found.length > 0;
  }

  private admit(source: CaptureInterface): void {
    source.index = this.interfaces++;
    this.sink.describe(source);
  }
}
