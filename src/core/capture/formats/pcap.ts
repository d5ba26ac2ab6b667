import { viewOf } from '../../support/values.js';
import { CaptureInterface, Recording } from '../interface.js';
import { damagedCapture, MAX_PACKET, type FormatParser, type RecordSink } from '../packet.js';

const FILE_HEADER = 24;
const VARIANTS = new Map([
  [0xa1b2c3d4, { nsPerTick: 1000, recordHeader: 16 }],
  [0xa1b23c4d, { nsPerTick: 1, recordHeader: 16 }],
  // The "modified" format adds an interface index, a protocol and a packet type to each record.
  [0xa1b2cd34, { nsPerTick: 1000, recordHeader: 24 }],
]);

/** Classic pcap, in either byte order. */
export class PcapParser implements FormatParser {
  private source: CaptureInterface | undefined = undefined;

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

  parse(bytes: Uint8Array, start: number, end: number, sink: RecordSink): number {
    const { little, recordHeader, nsPerTick } = this;
    const view = viewOf(bytes);
    let at = start;
    if (!this.source) {
      if (end - at < FILE_HEADER) return at;
      // The low half is the link type. Bit 26 says that the top four bits give the FCS length.
      const link = view.getUint32(at + 20, little);
      this.source = new CaptureInterface(new Recording(), link & 0xffff, 0);
      this.source.declaresFcs = link & (1 << 26) ? link >>> 28 > 0 : undefined;
      this.source.tickUs = nsPerTick / 1000;
      sink.begin(this.source.recording);
      sink.describe(this.source);
      at += FILE_HEADER;
    }
    const { source } = this;
    while (at + recordHeader <= end) {
      const captured = view.getInt32(at + 8, little);
      if (captured < 0 || captured > MAX_PACKET) {
        throw damagedCapture(`a record claims ${captured >>> 0} bytes, and no packet has over ${MAX_PACKET}`);
      }
      if (at + recordHeader + captured > end) break;
      let sec = view.getUint32(at, little);
      let nsec = view.getUint32(at + 4, little) * nsPerTick;
      if (nsec >= 1e9) [sec, nsec] = [sec + Math.floor(nsec / 1e9), nsec % 1e9];
      const length = Math.max(captured, view.getInt32(at + 12, little));
      sink.record(source, bytes, at + recordHeader, captured, length, sec, nsec | 0);
      at += recordHeader + captured;
    }
    return at;
  }
}
