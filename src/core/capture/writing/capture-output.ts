import { readdirSync, rmSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { fileError } from '../../support/errors.js';
import type { CaptureInterface } from '../interface.js';
import { type Packet, unixUs } from '../packet.js';
import { OutputFile } from './output-file.js';
import { type ByteSink, type InterfaceStatistics, PcapngWriter } from './pcapng-writer.js';
import { type Rotation, splitName } from './rotation.js';

/** Room for a packet's own header, and for the statistics that end a file. */
const CLOSING_BYTES = 256;

/** The highest number that an earlier recording with this name has left. */
function lastNumberOf(path: string): number {
  const [before, after] = splitName(basename(path));
  try {
    return readdirSync(dirname(path))
      .filter((name) => name.startsWith(before) && name.endsWith(after))
      .map((name) => name.slice(before.length, name.length - after.length))
      .reduce((last, digits) => (/^\d{5,9}$/.test(digits) ? Math.max(last, Number(digits)) : last), 0);
  } catch (error) {
    throw fileError('write', path, error);
  }
}

/**
 * Where a recording goes: a stream, a file, or a series of numbered files. Each file of a series describes every interface,
 * and states its own start, end and drops, so that it can be judged by itself.
 */
export class CaptureOutput {
  /** The files that are there now, oldest first. */
  readonly paths: string[] = [];
  /** The Unix time that the present file covers, where that is less than all that was listened to. */
  fromUs = -Infinity;
  toUs = Infinity;
  private file: OutputFile | undefined = undefined;
  private writer: PcapngWriter;
  private number = 0;
  private firstUs = NaN;
  /** The interfaces that every file describes, each with the drops that earlier files have stated. */
  private readonly declared = new Map<CaptureInterface, number>();

  constructor(
    private readonly target: string | ByteSink,
    private readonly rotation?: Rotation,
  ) {
    if (rotation && typeof target === 'string') this.number = lastNumberOf(target);
    this.writer = this.open();
  }

  /** For a live interface, whose frames have no FCS. */
  declare(source: CaptureInterface): void {
    this.declared.set(source, 0);
    this.writer.describe(source, false);
  }

  write(packet: Packet, hasFcs: boolean): void {
    if (this.rotation) {
      if (this.isFull(packet, this.rotation)) this.rotate(unixUs(packet));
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

  close(): void {
    this.file?.close();
    this.file = undefined;
  }

  private isFull(packet: Packet, { bytes = Infinity, ms = Infinity }: Rotation): boolean {
    if (Number.isNaN(this.firstUs)) return false;
    const exceeds = (): boolean =>
      (this.file?.size ?? 0) + this.writer.pending + packet.captured + CLOSING_BYTES > bytes;
    // What is pending may shrink when it is compressed.
    if (exceeds()) this.flush();
    return exceeds() || unixUs(packet) - this.firstUs >= 1000 * ms;
  }

  private rotate(atUs: number): void {
    for (const source of this.declared.keys()) {
      const startUs = Math.max(this.fromUs, source.statedStartUs ?? this.firstUs);
      this.writeStatistics(source, { startUs, endUs: atUs, drops: source.drops });
      this.declared.set(source, source.drops);
    }
    this.flush();
    this.close();
    [this.fromUs, this.firstUs] = [atUs, NaN];
    this.writer = this.open();
    for (const source of this.declared.keys()) this.writer.describe(source, false);
    this.flush();
    for (const path of this.paths.splice(0, this.paths.length - (this.rotation?.keep ?? Infinity))) {
      try {
        rmSync(path, { force: true });
      } catch (error) {
        throw fileError('write', path, error);
      }
    }
  }

  private open(): PcapngWriter {
    const { target } = this;
    if (typeof target !== 'string') return new PcapngWriter(target);
    const path = this.rotation ? splitName(target).join(String(++this.number).padStart(5, '0')) : target;
    const file = (this.file = new OutputFile(path));
    this.paths.push(path);
    return new PcapngWriter((bytes) => file.write(bytes));
  }
}
