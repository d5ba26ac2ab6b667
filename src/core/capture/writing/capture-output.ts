import type { CaptureInterface } from '../interface.js';
import { type Packet, unixUs } from '../packet.js';
import type { OutputFiles } from './output-files.js';
import { type ByteSink, type InterfaceStatistics, PcapngWriter } from './pcapng-writer.js';
import type { Rotation } from './rotation.js';

/** Room for a packet's own header, and for the statistics that end a file. */
const CLOSING_BYTES = 256;

/**
 * Where a recording goes: a stream, a file, or a series of numbered files. Each file of a series describes every interface,
 * and states its own start, end and drops, so that it can be checked alone. With 5 drops before a rotation and 7 in all, the
 * first file states 5 and the second 2.
 */
export class CaptureOutput {
  /** The Unix time that the present file covers, where that is only a part of the capture. */
  fromUs = -Infinity;
  toUs = Infinity;
  private readonly files: OutputFiles | undefined;
  private writer: PcapngWriter;
  private firstUs = NaN;
  /** The interfaces that every file describes, each with the drops that earlier files have stated. */
  private readonly declared = new Map<CaptureInterface, number>();

  constructor(target: OutputFiles | ByteSink) {
    this.files = typeof target === 'function' ? undefined : target;
    this.writer = new PcapngWriter(typeof target === 'function' ? target : target.write);
  }

  /** Adds a live interface to every file. Its frames have no FCS. */
  declare(source: CaptureInterface): void {
    this.declared.set(source, 0);
    this.writer.describe(source, false);
  }

  write(packet: Packet, hasFcs: boolean): void {
    const { files } = this;
    if (files?.rotation) {
      if (this.isFull(packet, files.rotation)) this.rotate(files, unixUs(packet));
      this.firstUs ||= unixUs(packet);
    }
    this.writer.write(packet, hasFcs);
  }

  /** Takes the figures for the whole recording, and states the present file's share. */
  writeStatistics(source: CaptureInterface, { startUs, endUs, drops }: InterfaceStatistics): void {
    this.writer.writeStatistics(source, {
      startUs: startUs && Math.max(startUs, this.fromUs),
      endUs: endUs && Math.min(endUs, this.toUs),
      drops: drops - (this.declared.get(source) ?? 0),
    });
  }

  flush(): void {
    this.writer.flush();
  }

  private isFull(packet: Packet, { bytes = Infinity, ms = Infinity }: Rotation): boolean {
    if (Number.isNaN(this.firstUs)) return false;
    const exceeds = (): boolean =>
      (this.files?.size ?? 0) + this.writer.pending + packet.captured + CLOSING_BYTES > bytes;
    // The pending bytes may shrink when they are compressed.
    if (exceeds()) this.flush();
    return exceeds() || unixUs(packet) - this.firstUs >= 1000 * ms;
  }

  private rotate(files: OutputFiles, atUs: number): void {
    for (const source of this.declared.keys()) {
      const startUs = Math.max(this.fromUs, source.statedStartUs ?? this.firstUs);
      this.writeStatistics(source, { startUs, endUs: atUs, drops: source.drops });
      this.declared.set(source, source.drops);
    }
    this.flush();
    files.startNext();
    [this.fromUs, this.firstUs] = [atUs, NaN];
    this.writer = new PcapngWriter(files.write);
    for (const source of this.declared.keys()) this.writer.describe(source, false);
    this.flush();
  }
}
