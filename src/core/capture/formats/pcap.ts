import { cachedView } from '../../frame/checksums.js';
import { CaptureInterface, Recording } from '../interface.js';
import { damagedCapture, MAX_PACKET, Packet, type FormatParser, type RecordSink } from '../packet.js';
import { ZeroTail } from './zero-tail.js';

const FILE_HEADER = 24;
const VARIANTS = new Map([
  [0xa1b2c3d4, { nsPerTick: 1000, recordHeader: 16 }],
  [0xa1b23c4d, { nsPerTick: 1, recordHeader: 16 }],
  // The "modified" format adds an interface index, a protocol and a packet type to each record.
  [0xa1b2cd34, { nsPerTick: 1000, recordHeader: 24 }],
]);

/** Classic pcap, in either byte order. */
export class PcapParser implements FormatParser {
  private readonly sources: CaptureInterface[] = [];
  private zeroTail: ZeroTail | undefined = undefined;

  private constructor(
    private readonly little: boolean,
    private readonly nsPerTick: number,
    private readonly recordHeader: number,
  ) {}

  /** A parser for a file with this beginning, if it is pcap. */
  static recognise(head: DataView): PcapParser | undefined {
    for (const little of [true, false]) {
      const variant = VARIANTS.get(head.getUint32(0, little));
      if (variant) return new PcapParser(little, variant.nsPerTick, variant.recordHeader);
    }
    return undefined;
  }

  parse(bytes: Uint8Array, start: number, end: number, sink: RecordSink, isEnding = sink.isLive): number {
    if (this.zeroTail) return this.zeroTail.take(bytes, start, end);
    const { little, recordHeader, nsPerTick } = this;
    const [source] = this.sources;
    const view = cachedView(bytes);
    if (!source) {
      if (end - start < FILE_HEADER) return start;
      this.readFileHeader(view, start, sink);
      return this.parse(bytes, start + FILE_HEADER, end, sink, isEnding);
    }
    let at = start;
    while (at + recordHeader <= end) {
      if (little && recordHeader === 16) at = sink.takeOrdinary('pcap', this.sources, at, end);
      if (at + recordHeader > end) break;
      const captured = view.getInt32(at + 8, little);
      if (captured < 0 || captured > MAX_PACKET) {
        throw damagedCapture(`a record claims ${captured >>> 0} bytes, and no packet has over ${MAX_PACKET}`);
      }
      const next = at + recordHeader + captured;
      if (next > end) break;
      // A record that ends in a zero may run into a tail of zeros, which the next header shows. A live stream cannot wait for that.
      if (bytes[next - 1] === 0) {
        if (next + recordHeader > end && !isEnding) break;
        const zerosAt = isZeros(bytes, at, recordHeader, end) ? at : next;
        if (isZeros(bytes, zerosAt, recordHeader, end))
          return (this.zeroTail = new ZeroTail()).take(bytes, zerosAt, end);
      }
      let sec = view.getUint32(at, little);
      let nsec = view.getUint32(at + 4, little) * nsPerTick;
      if (nsec >= 1e9) {
        sec += Math.floor(nsec / 1e9);
        nsec %= 1e9;
      }
      const length = Math.max(captured, view.getInt32(at + 12, little));
      sink.add(new Packet(source, bytes, at + recordHeader, captured, length, sec, nsec | 0));
      at = next;
    }
    return at;
  }

  finish(bytes: Uint8Array, start: number, end: number, sink: RecordSink): number {
    const at = this.parse(bytes, start, end, sink, true);
    this.zeroTail?.report(sink);
    return at;
  }

  private readFileHeader(view: DataView, at: number, sink: RecordSink): void {
    // The low half is the link type. Bit 26 says that the top four bits give the FCS length.
    const link = view.getUint32(at + 20, this.little);
    const source = new CaptureInterface(new Recording(), link & 0xffff, 0);
    source.declaresFcs = link & (1 << 26) ? link >>> 28 > 0 : undefined;
    source.tickUs = this.nsPerTick / 1000;
    this.sources.push(source);
    sink.begin(source.recording);
    sink.describe(source);
  }
}

function isZeros(bytes: Uint8Array, start: number, length: number, end: number): boolean {
  for (let at = start; at < start + length; at++) if (at >= end || bytes[at] !== 0) return false;
  return true;
}
