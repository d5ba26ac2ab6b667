import { cachedView } from '../../frame/checksums.js';
import { asBuffer } from '../../support/values.js';
import { BUS_INTERFACE_NAMES, CaptureInterface, MESSAGES_ONLY_MARK, Recording } from '../interface.js';
import { damagedCapture, MAX_PACKET, Packet, type FormatParser, type RecordSink } from '../packet.js';
import { ZeroTail } from './zero-tail.js';

export const Block = {
  section: 0x0a0d0d0a,
  interface: 1,
  obsoletePacket: 2,
  simplePacket: 3,
  statistics: 5,
  packet: 6,
} as const;
/** Option codes. Each kind of block has its own, so some share a number. */
export const Option = {
  application: 4,
  name: 2,
  resolution: 9,
  fcsLength: 13,
  timeOffset: 14,
  packetFlags: 2,
  dropCount: 4,
  startTime: 2,
  endTime: 3,
  interfaceDrops: 5,
  systemDrops: 7,
} as const;
export const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
/** The upper half of a packet's flags holds its errors. */
const ERROR_FLAGS = ~0xffff;
const MAX_BLOCK = 16 * 1024 * 1024;
const YEAR_US = 365 * 86_400 * 1e6;

/** An interface, with its way of counting time. */
class PcapngInterface extends CaptureInterface {
  override tickUs = 1;
  snapLength = 0;
  /** What `setTime` found. */
  sec = 0;
  nsec = 0;
  private exactTicks = 1_000_000n;
  private ticks = 1e6;
  // A 64-bit count is past what a double holds, so its high word is divided exactly, once each time that it changes.
  private high = -1;
  private highSec = 0;
  private highTicks = 0;

  setResolution(code: number): void {
    this.exactTicks = (code & 0x80 ? 2n : 10n) ** BigInt(code & 0x7f);
    this.ticks = Number(this.exactTicks);
    this.tickUs = 1e6 / this.ticks;
  }

  setTime(high: number, low: number): void {
    if (high !== this.high) {
      this.high = high;
      this.highSec = Number((BigInt(high) << 32n) / this.exactTicks) + this.offsetSec;
      this.highTicks = Number((BigInt(high) << 32n) % this.exactTicks);
    }
    const count = this.highTicks + low;
    const whole = Math.floor(count / this.ticks);
    this.sec = Math.min(Math.max(this.highSec + whole, 0), 2 ** 33);
    this.nsec = Math.min(999_999_999, Math.max(0, (count - whole * this.ticks) * (1e9 / this.ticks) + 1e-4)) | 0;
  }
}

/** pcapng, with any number of sections, each in its own byte order. Blocks of other kinds than `Block` are skipped. */
export class PcapngParser implements FormatParser {
  private little = true;
  private recording = new Recording();
  private sources: PcapngInterface[] = [];
  private zeroTail: ZeroTail | undefined = undefined;

  static recognise(head: DataView): PcapngParser | undefined {
    return head.getUint32(0) === Block.section ? new PcapngParser() : undefined;
  }

  parse(bytes: Uint8Array, start: number, end: number, sink: RecordSink): number {
    if (this.zeroTail) return this.zeroTail.take(bytes, start, end);
    const view = cachedView(bytes);
    let at = start;
    while (at + 12 <= end) {
      if (this.little) at = sink.takeOrdinary('pcapng', this.sources, at, end);
      if (at + 12 > end) break;
      const type = view.getInt32(at, this.little);
      if (type === Block.section) this.readByteOrder(view, at);
      const size = view.getInt32(at + 4, this.little);
      if (size === 0) return (this.zeroTail = new ZeroTail()).take(bytes, at + 4, end);
      if (size < 12 || size > MAX_BLOCK || (size & 3) !== 0)
        throw damagedCapture(`a block claims an impossible length of ${size >>> 0} bytes`);
      if (at + size > end) break;
      const bodyEnd = at + size - 4;
      const sizeAgain = view.getInt32(bodyEnd, this.little);
      if (sizeAgain === 0) return (this.zeroTail = new ZeroTail()).take(bytes, bodyEnd, end);
      if (sizeAgain !== size) throw damagedCapture("a block's two lengths disagree");
      if (type === Block.packet || type === Block.obsoletePacket)
        this.readPacket(bytes, view, at + 8, bodyEnd, type, sink);
      else if (type === Block.simplePacket) sink.add(this.readSimplePacket(bytes, view, at + 8, bodyEnd, sink));
      else if (type === Block.interface) sink.describe(this.readInterface(bytes, view, at + 8, bodyEnd));
      else if (type === Block.statistics) this.readStatistics(view, at + 8, bodyEnd, sink.latest?.sec);
      else if (type === Block.section) {
        if (size < 28 || view.getUint16(at + 12, this.little) !== 1)
          throw damagedCapture('a section is not pcapng version 1');
        this.sources = [];
        this.recording = Object.assign(new Recording(), { canStateTimes: true });
        const application = this.readText(bytes, view, at + 24, bodyEnd, Option.application);
        this.recording.byDumpcap = application?.startsWith('Dumpcap') ?? false;
        sink.begin(this.recording);
      }
      at += size;
    }
    return at;
  }

  finish(_bytes: Uint8Array, start: number, _end: number, sink: RecordSink): number {
    this.zeroTail?.report(sink);
    return start;
  }

  private readByteOrder(view: DataView, at: number): void {
    this.little = view.getUint32(at + 8, true) === BYTE_ORDER_MAGIC;
    if (view.getUint32(at + 8, this.little) !== BYTE_ORDER_MAGIC)
      throw damagedCapture('a section has no byte-order mark');
  }

  private source(index: number): PcapngInterface {
    const source = this.sources[index];
    if (!source) throw damagedCapture(`a packet names interface ${index >>> 0}, which was not described`);
    return source;
  }

  /** The offset of the value of the first option with this code and at least `size` bytes, or -1. */
  private findOption(view: DataView, start: number, end: number, code: number, size: number): number {
    for (let at = start; at + 4 <= end;) {
      const [found, length] = [view.getUint16(at, this.little), view.getUint16(at + 2, this.little)];
      if (found === 0 || at + 4 + length > end) break;
      if (found === code && length >= size) return at + 4;
      at += 4 + ((length + 3) & ~3);
    }
    return -1;
  }

  private readText(bytes: Uint8Array, view: DataView, start: number, end: number, code: number): string | undefined {
    const at = this.findOption(view, start, end, code, 1);
    if (at < 0) return undefined;
    return asBuffer(bytes).toString('utf8', at, at + Math.min(255, view.getUint16(at - 2, this.little)));
  }

  /** A 64-bit count of drops. All ones, or anything near it, is a recorder's way to say that it does not know. */
  private readDrops(view: DataView, start: number, end: number, code: number): number {
    const at = this.findOption(view, start, end, code, 8);
    const count = at < 0 ? 0 : Number(view.getBigUint64(at, this.little));
    return count < 2 ** 32 - 1 ? count : 0;
  }

  private readInterface(bytes: Uint8Array, view: DataView, at: number, end: number): PcapngInterface {
    const { little } = this;
    if (at + 8 > end || this.sources.length >= 4096)
      throw damagedCapture('an interface block is too short, or one of over 4096');
    const source = new PcapngInterface(this.recording, view.getUint16(at, little), this.sources.length);
    source.snapLength = view.getUint32(at + 4, little);
    const read = (code: number, size: number, use: (valueAt: number) => void): void => {
      const valueAt = this.findOption(view, at + 8, end, code, size);
      if (valueAt >= 0) use(valueAt);
    };
    read(Option.resolution, 1, (value) => source.setResolution(view.getUint8(value)));
    read(Option.fcsLength, 1, (value) => (source.declaresFcs = view.getUint8(value) > 0));
    read(Option.timeOffset, 8, (value) => (source.offsetSec = Number(view.getBigInt64(value, little))));
    source.name = this.readText(bytes, view, at + 8, end, Option.name);
    source.bus = BUS_INTERFACE_NAMES.findIndex((name) => name === source.name);
    source.messagesOnly = source.name?.endsWith(MESSAGES_ONLY_MARK) ?? false;
    this.sources.push(source);
    return source;
  }

  /** An interface's start, end and drops. The counts are totals, so a later block replaces an earlier one. */
  private readStatistics(view: DataView, at: number, end: number, nearSec: number | undefined): void {
    const source = at + 12 <= end ? this.sources[view.getUint32(at, this.little)] : undefined;
    if (!source) return;
    const drops = (code: number): number => this.readDrops(view, at + 12, end, code);
    const time = (code: number): number | undefined => {
      const timeAt = this.findOption(view, at + 12, end, code, 8);
      if (timeAt < 0) return undefined;
      const count = view.getUint32(timeAt, this.little) * 2 ** 32 + view.getUint32(timeAt + 4, this.little);
      // The format counts these times in the interface's ticks, but dumpcap writes microseconds whatever the ticks are.
      // The reading that lies near the packets is the right one. A time that is near them by neither is ignored.
      return [count * source.tickUs + source.offsetSec * 1e6, count].find(
        (us) => count > 0 && (nearSec === undefined || Math.abs(us - nearSec * 1e6) < YEAR_US),
      );
    };
    source.totalDrops = Math.max(source.totalDrops, drops(Option.interfaceDrops) + drops(Option.systemDrops));
    source.statedStartUs = time(Option.startTime) ?? source.statedStartUs;
    source.statedEndUs = time(Option.endTime) ?? source.statedEndUs;
  }

  private readPacket(bytes: Uint8Array, view: DataView, at: number, end: number, type: number, sink: RecordSink): void {
    const { little } = this;
    const captured = at + 20 <= end ? view.getInt32(at + 12, little) : -1;
    if (captured < 0 || captured > MAX_PACKET || at + 20 + captured > end)
      throw damagedCapture('a packet does not fit its block');
    const source = this.source(type === Block.packet ? view.getInt32(at, little) : view.getUint16(at, little));
    source.setTime(view.getUint32(at + 4, little), view.getUint32(at + 8, little));
    const length = Math.max(captured, view.getInt32(at + 16, little));
    const optionsAt = at + 20 + ((captured + 3) & ~3);
    const packet = new Packet(source, bytes, at + 20, captured, length, source.sec, source.nsec);
    // The obsolete block has a 16-bit count of drops after its interface, with all ones for "unknown".
    if (type === Block.obsoletePacket) source.packetDrops += view.getUint16(at + 2, little) % 0xffff;
    if (optionsAt < end) {
      const flagsAt = this.findOption(view, optionsAt, end, Option.packetFlags, 4);
      if (flagsAt >= 0) packet.errors = view.getInt32(flagsAt, little) & ERROR_FLAGS;
      source.packetDrops += this.readDrops(view, optionsAt, end, Option.dropCount);
    }
    sink.add(packet);
  }

  private readSimplePacket(bytes: Uint8Array, view: DataView, at: number, end: number, { latest }: RecordSink): Packet {
    const source = this.source(0);
    const length = at + 4 <= end ? view.getInt32(at, this.little) : -1;
    if (length < 0) throw damagedCapture('a packet does not fit its block');
    const captured = Math.min(length, source.snapLength || Infinity, end - at - 4, MAX_PACKET);
    const packet = new Packet(source, bytes, at + 4, captured, length, latest?.sec ?? 0, latest?.nsec ?? 0);
    packet.timed = false;
    return packet;
  }
}
