import { asBuffer, viewOf } from '../support/values.js';
import {
  BUS_INTERFACE_NAMES,
  type CaptureInterface,
  damagedCapture,
  type FormatParser,
  MAX_PACKET,
  Packet,
  type PacketSink,
} from './packet.js';

export const Block = { section: 0x0a0d0d0a, interface: 1, obsoletePacket: 2, simplePacket: 3, packet: 6 } as const;
export const Option = { name: 2, packetFlags: 2, resolution: 9, fcsLength: 13, timeOffset: 14 } as const;
export const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
export const CRC_ERROR_FLAG = 1 << 24;
const MAX_BLOCK = 16 * 1024 * 1024;

/** An interface, with its way of counting time. */
class Source implements CaptureInterface {
  name: string | undefined = undefined;
  declaresFcs: boolean | undefined = undefined;
  bus = -1;
  /** What `setTime` found. */
  sec = 0;
  nsec = 0;
  offsetSec = 0;
  private exactTicks = 1_000_000n;
  private ticks = 1e6;
  // A 64-bit count is past what a double holds, so its high word is divided exactly, once each time that it changes.
  private high = -1;
  private highSec = 0;
  private highTicks = 0;

  constructor(
    readonly linkType: number,
    readonly snapLength: number,
    readonly index: number,
  ) {}

  setResolution(code: number): void {
    this.exactTicks = (code & 0x80 ? 2n : 10n) ** BigInt(code & 0x7f);
    this.ticks = Number(this.exactTicks);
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

/** pcapng, with any number of sections, each in its own byte order. Blocks that hold no packet are skipped. */
export class PcapngParser implements FormatParser {
  private little = true;
  private sources: Source[] = [];
  private latest: Source | undefined = undefined;

  static recognise(head: DataView): PcapngParser | undefined {
    return head.getUint32(0) === Block.section ? new PcapngParser() : undefined;
  }

  parse(bytes: Uint8Array, start: number, end: number, sink: PacketSink): number {
    const view = viewOf(bytes);
    let at = start;
    while (at + 12 <= end) {
      const type = view.getInt32(at, this.little);
      if (type === Block.section) this.readByteOrder(view, at);
      const size = view.getInt32(at + 4, this.little);
      if (size < 12 || size > MAX_BLOCK || size % 4 !== 0)
        throw damagedCapture(`a block claims an impossible length of ${size >>> 0} bytes`);
      if (at + size > end) break;
      const bodyEnd = at + size - 4;
      if (view.getInt32(bodyEnd, this.little) !== size) throw damagedCapture("a block's two lengths disagree");
      if (type === Block.packet || type === Block.obsoletePacket)
        sink.add(this.readPacket(bytes, view, at + 8, bodyEnd, type));
      else if (type === Block.simplePacket) sink.add(this.readSimplePacket(bytes, view, at + 8, bodyEnd));
      else if (type === Block.interface)
        sink.interfaces(this.sources.push(this.readInterface(bytes, view, at + 8, bodyEnd)));
      else if (type === Block.section) {
        if (size < 28 || view.getUint16(at + 12, this.little) !== 1)
          throw damagedCapture('a section is not pcapng version 1');
        this.sources = [];
        sink.interfaces(0);
      }
      at += size;
    }
    return at;
  }

  private readByteOrder(view: DataView, at: number): void {
    this.little = view.getUint32(at + 8, true) === BYTE_ORDER_MAGIC;
    if (view.getUint32(at + 8, this.little) !== BYTE_ORDER_MAGIC)
      throw damagedCapture('a section has no byte-order mark');
  }

  private source(index: number): Source {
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

  private readInterface(bytes: Uint8Array, view: DataView, at: number, end: number): Source {
    const { little } = this;
    if (at + 8 > end || this.sources.length >= 4096)
      throw damagedCapture('an interface block is too short, or one of over 4096');
    const source = new Source(view.getUint16(at, little), view.getUint32(at + 4, little), this.sources.length);
    const read = (code: number, size: number, use: (valueAt: number) => void): void => {
      const valueAt = this.findOption(view, at + 8, end, code, size);
      if (valueAt >= 0) use(valueAt);
    };
    read(Option.resolution, 1, (value) => source.setResolution(view.getUint8(value)));
    read(Option.fcsLength, 1, (value) => (source.declaresFcs = view.getUint8(value) > 0));
    read(Option.timeOffset, 8, (value) => (source.offsetSec = Number(view.getBigInt64(value, little))));
    read(
      Option.name,
      1,
      (value) =>
        (source.name = asBuffer(bytes).toString(
          'utf8',
          value,
          value + Math.min(255, view.getUint16(value - 2, little)),
        )),
    );
    source.bus = BUS_INTERFACE_NAMES.findIndex((name) => name === source.name);
    return source;
  }

  private readPacket(bytes: Uint8Array, view: DataView, at: number, end: number, type: number): Packet {
    const { little } = this;
    const captured = at + 20 <= end ? view.getInt32(at + 12, little) : -1;
    if (captured < 0 || captured > MAX_PACKET || at + 20 + captured > end)
      throw damagedCapture('a packet does not fit its block');
    const source = this.source(type === Block.packet ? view.getInt32(at, little) : view.getUint16(at, little));
    source.setTime(view.getUint32(at + 4, little), view.getUint32(at + 8, little));
    this.latest = source;
    const length = Math.max(captured, view.getInt32(at + 16, little));
    const packet = new Packet(source, bytes, at + 20, captured, length, source.sec, source.nsec);
    const flagsAt = this.findOption(view, at + 20 + ((captured + 3) & ~3), end, Option.packetFlags, 4);
    if (flagsAt >= 0) packet.damaged = (view.getInt32(flagsAt, little) & CRC_ERROR_FLAG) !== 0;
    return packet;
  }

  private readSimplePacket(bytes: Uint8Array, view: DataView, at: number, end: number): Packet {
    const source = this.source(0);
    const length = at + 4 <= end ? view.getInt32(at, this.little) : -1;
    if (length < 0) throw damagedCapture('a packet does not fit its block');
    const captured = Math.min(length, source.snapLength || Infinity, end - at - 4, MAX_PACKET);
    const packet = new Packet(source, bytes, at + 4, captured, length, this.latest?.sec ?? 0, this.latest?.nsec ?? 0);
    packet.timed = false;
    return packet;
  }
}
