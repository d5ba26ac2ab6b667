import { copyInto } from '../../support/values.js';
import { Block, BYTE_ORDER_MAGIC, Option } from '../formats/pcapng.js';
import type { CaptureInterface } from '../interface.js';
import { MAX_PACKET, type Packet } from '../packet.js';

const FLUSH_AT = 1 << 20;

/** Takes finished bytes, which always end on a block boundary and are reused after the call. */
export type ByteSink = (bytes: Buffer) => void;

/** Times are Unix microseconds. */
export interface InterfaceStatistics {
  startUs?: number;
  endUs?: number;
  drops: number;
}

/** Writes pcapng with nanosecond times. Each interface is described before its first packet, or on request. */
export class PcapngWriter {
  private readonly buffer = Buffer.alloc(FLUSH_AT + MAX_PACKET + 1024);
  private at = 0;
  private readonly ids = new Map<CaptureInterface, number>();

  constructor(private readonly sink: ByteSink) {
    const start = this.begin(Block.section);
    for (const word of [BYTE_ORDER_MAGIC, 1, -1, -1]) this.word(word);
    this.end(start);
  }

  /** How many bytes the sink has not had yet. */
  get pending(): number {
    return this.at;
  }

  describe(source: CaptureInterface, hasFcs: boolean): number {
    const start = this.begin(Block.interface);
    this.word(source.linkType);
    this.word(MAX_PACKET);
    if (source.name !== undefined) this.option(Option.name, Buffer.from(source.name));
    this.option(Option.resolution, Uint8Array.of(9));
    this.option(Option.fcsLength, Uint8Array.of(hasFcs ? 4 : 0));
    this.word(0);
    this.end(start);
    this.ids.set(source, this.ids.size);
    return this.ids.size - 1;
  }

  write(packet: Packet, hasFcs: boolean): void {
    const source = packet.source.parent ?? packet.source;
    const id = this.ids.get(source) ?? this.describe(source, hasFcs);
    const start = this.begin(Block.packet);
    // sec × 10⁹ + nsec in two words. The low one is exact in 32-bit arithmetic, and pins the rounding of the high one.
    const low = (Math.imul(packet.sec, 1e9) + packet.nsec) >>> 0;
    this.word(id);
    this.word(Math.round((packet.sec * 1e9 + packet.nsec - low) / 2 ** 32));
    this.word(low);
    this.word(packet.captured);
    this.word(packet.length);
    this.padded(packet.bytes, packet.start, packet.captured);
    if (packet.errors !== 0) for (const word of [Option.packetFlags | (4 << 16), packet.errors, 0]) this.word(word);
    this.end(start);
  }

  /** States an interface's start, end and drops. One that has had no packet is described first. */
  writeStatistics(source: CaptureInterface, { startUs, endUs, drops }: InterfaceStatistics): void {
    const id = this.ids.get(source) ?? this.describe(source, source.declaresFcs ?? false);
    if (startUs === undefined && endUs === undefined && drops === 0) return;
    const time = (us: number): void => {
      const ns = BigInt(Math.max(0, Math.round(us))) * 1000n;
      for (const half of [ns >> 32n, ns]) this.word(Number(BigInt.asIntN(32, half)));
    };
    const timeOption = (code: number, us: number): void => {
      this.word(code | (8 << 16));
      time(us);
    };
    const start = this.begin(Block.statistics);
    this.word(id);
    time(endUs ?? startUs ?? 0);
    if (startUs !== undefined) timeOption(Option.startTime, startUs);
    if (endUs !== undefined) timeOption(Option.endTime, endUs);
    for (const word of [Option.interfaceDrops | (8 << 16), drops, drops / 2 ** 32, 0]) this.word(word);
    this.end(start);
  }

  flush(): void {
    const bytes = this.buffer.subarray(0, this.at);
    this.at = 0;
    if (bytes.length > 0) this.sink(bytes);
  }

  private word(value: number): void {
    this.at = this.buffer.writeInt32LE(value | 0, this.at);
  }

  private padded(bytes: Uint8Array, start: number, length: number): void {
    copyInto(this.buffer, this.at, bytes, start, length);
    for (this.at += length; this.at % 4 !== 0;) this.buffer[this.at++] = 0;
  }

  private option(code: number, value: Uint8Array): void {
    this.word(code | (value.length << 16));
    this.padded(value, 0, value.length);
  }

  private begin(type: number): number {
    this.word(type);
    this.word(0);
    return this.at - 8;
  }

  private end(start: number): void {
    const size = this.at + 4 - start;
    this.buffer.writeInt32LE(size, start + 4);
    this.word(size);
    if (this.at >= FLUSH_AT) this.flush();
  }
}
