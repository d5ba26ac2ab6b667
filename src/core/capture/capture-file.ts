import { UNKNOWN } from '../frame/datagram.js';
import { AfdxError, fileError, systemCode } from '../support/errors.js';
import { viewOf } from '../support/values.js';
import { sleep } from '../support/waiting.js';
import { type ByteSource, CHUNK } from './byte-source.js';
import { HEAD_SIZE, notACapture, parserFor } from './formats/table.js';
import type { CaptureInterface, Recording } from './interface.js';
import { type FrameSink, Unwrapper } from './links/unwrapper.js';
import { type ClockStep, StepFinder, WINDOW_MS } from './ordering/clock-steps.js';
import { Reorderer } from './ordering/reorder.js';
import type { FileOptions, FormatParser, Packet, PacketSink } from './packet.js';
import { Sieve } from './sieve.js';
import { isRotatedName } from './writing/rotation.js';

/** With no more packets held than this, copying them out is cheaper than a new buffer. */
const FEW = 256;
const SLICE = 16 * 1024;

/** What the files of one capture share. */
export interface FileSet {
  count: number;
  interfaces: CaptureInterface[];
  steps: ClockStep[];
  options: FileOptions;
}

/** How far a file's clock is ahead of the first file's: by `offsetUs` at its Unix time `atUs`, and gaining `drift`. */
export interface ClockError {
  atUs: number;
  offsetUs: number;
  drift: number;
}

export const clockErrorAt = ({ atUs, offsetUs, drift }: ClockError, timeUs: number): number =>
  offsetUs + drift * (timeUs - atUs);

/** One capture, read a chunk at a time. A fault is kept until the packets before it have been taken. */
export class CaptureFile implements FrameSink {
  readonly unwrapper: Unwrapper;
  readonly sieve: Sieve;
  /** How many packets were not read, by cause; and what else there is to say, with how often like things were said. */
  readonly unreadPackets = new Map<string, number>();
  readonly remarks = new Map<string, { message: string; code?: Parameters<PacketSink['note']>[1]; count: number }>();
  readonly packets: Reorderer;
  readonly steps: StepFinder;
  ended = false;
  recordings = 0;
  /** The file stops in the middle of a record. */
  cut = false;
  failure: AfdxError | undefined = undefined;
  private recording: Recording | undefined = undefined;
  private parser: FormatParser | undefined = undefined;
  private buffer = new Uint8Array(CHUNK + 4096);
  private hasPackets = false;
  private start = 0;
  private parsedTo = 0;
  private end = 0;
  private pending: Promise<IteratorResult<Uint8Array, unknown>> | undefined = undefined;

  constructor(
    readonly name: string,
    readonly source: ByteSource,
    private readonly index: number,
    private readonly set: FileSet,
    private readonly clockError?: ClockError,
  ) {
    this.unwrapper = new Unwrapper(this, set.options.interfaces);
    this.steps = new StepFinder(set.steps, index, set.count === 1);
    this.sieve = new Sieve(this.unwrapper, this, set.options.macPrefix);
    this.packets = new Reorderer(source.size === undefined, this.steps);
  }

  begin(recording: Recording): void {
    if (this.recording) this.recording.closed = true;
    this.recording = Object.assign(recording, { fileName: this.name, fileIndex: this.index });
    this.packets.interfaces(0);
    this.recordings++;
    recording.isFirstOfOneFile = this.set.count === 1 && this.recordings === 1 && this.source.size !== undefined;
  }

  describe(source: CaptureInterface): void {
    const { set, packets } = this;
    source.peers = set.interfaces;
    set.interfaces.push(source);
    if (!source.parent) packets.interfaces(source.index + 1, source.recording.findsInterfaces);
    // It takes a look ahead to see which interfaces are one tap. A live stream of two is not held up for that.
    const fewest = this.source.size === undefined || source.bus !== UNKNOWN ? 3 : 2;
    const mayHaveMore = source.recording.findsInterfaces && fewest === 2;
    if (!this.hasPackets && (source.index + 1 >= fewest || set.count > 1 || mayHaveMore)) packets.surveying = true;
  }

  add(packet: Packet): void {
    if (this.clockError) {
      const errorUs = clockErrorAt(this.clockError, packet.sec * 1e6 + packet.nsec / 1000);
      const wholeSec = Math.trunc(errorUs / 1e6);
      const nsec = packet.nsec - Math.round((errorUs - wholeSec * 1e6) * 1000);
      const carry = Math.floor(nsec / 1e9);
      packet.sec = Math.max(0, packet.sec - wholeSec + carry);
      packet.nsec = (nsec - carry * 1e9) | 0;
    }
    this.hasPackets = true;
    this.packets.add(packet);
    const { source } = packet;
    source.packets++;
    source.shiftUs = packet.shiftUs;
    const declared = source.parent ?? source;
    if (declared.packetDrops === declared.placedDrops) return;
    packet.dropped = declared.packetDrops - declared.placedDrops;
    declared.placedDrops = declared.packetDrops;
  }

  leaveOut(count = 1): void {
    this.packets.added += count;
  }

  unread(why: string): void {
    this.leaveOut();
    this.unreadPackets.set(why, (this.unreadPackets.get(why) ?? 0) + 1);
  }

  note(message: string, code?: Parameters<PacketSink['note']>[1]): void {
    const key = message.replace(/\d+/g, '');
    const remark = this.remarks.get(key) ?? { message, code, count: 0 };
    this.remarks.set(key, remark);
    remark.count++;
  }

  /** Reads more. Packets that were taken before are no longer valid. */
  async fill(): Promise<void> {
    try {
      const next = await this.nextChunk();
      this.packets.flushing = !next;
      if (!next) return;
      this.pending = undefined;
      if (next.done) this.finish();
      else this.append(next.value);
    } catch (error) {
      // A parser that looks ahead still holds packets from before a read that failed.
      if (this.pending) this.parser?.finish?.(this.buffer, this.start, this.end, this.sieve);
      this.fail(error);
    }
  }

  /** The next packet in time. Undefined when it takes a `fill` to know, or the file has ended. */
  peek(): Packet | undefined {
    return this.packets.peek() ?? this.parseOn();
  }

  stop(): void {
    if (this.ended) return;
    this.ended = this.packets.flushing = true;
    if (this.recording) this.recording.closed = true;
    const { clockError } = this;
    if (!clockError) return;
    for (const source of this.set.interfaces.filter(({ recording }) => recording.fileIndex === this.index)) {
      source.statedStartUs &&= source.statedStartUs - clockErrorAt(clockError, source.statedStartUs);
      source.statedEndUs &&= source.statedEndUs - clockErrorAt(clockError, source.statedEndUs);
    }
  }

  /** Undefined when a pipe has been quiet for so long that held packets should go. */
  private async nextChunk(): Promise<IteratorResult<Uint8Array, unknown> | undefined> {
    this.pending ??= this.source.chunks.next();
    if (this.source.size !== undefined || this.packets.held === 0) return this.pending;
    const cancel = new AbortController();
    try {
      return await Promise.race([this.pending, sleep(WINDOW_MS, cancel.signal).then(() => undefined)]);
    } finally {
      cancel.abort();
    }
  }

  private append(chunk: Uint8Array): void {
    if (this.end + chunk.length > this.buffer.length) this.makeRoom(chunk.length);
    this.buffer.set(chunk, this.end);
    this.end += chunk.length;
    if (!this.parser && this.end >= HEAD_SIZE) this.parser = parserFor(viewOf(this.buffer), this.set.options);
  }

  /** Parses a slice at a time, so that packets are used while they are still in the processor's cache. */
  private parseOn(): Packet | undefined {
    try {
      while (this.parser && this.parsedTo < this.end && !this.ended) {
        this.parsedTo = Math.min(this.end, this.parsedTo + SLICE);
        this.start = this.parser.parse(this.buffer, this.start, this.parsedTo, this.sieve);
        this.sieve.endRun();
        if (this.packets.peek()) break;
      }
    } catch (error) {
      this.sieve.endRun();
      this.fail(error);
    }
    return this.packets.peek();
  }

  private fail(error: unknown): void {
    if (!(error instanceof AfdxError) && !systemCode(error)?.startsWith('E')) throw error;
    const place = this.packets.added > 0 ? `${this.name}, after packet ${this.packets.added}` : this.name;
    this.failure =
      error instanceof AfdxError
        ? new AfdxError(error.code, `${place}: ${error.message}`, error.hint)
        : fileError('read', this.name, error);
    this.stop();
  }

  private makeRoom(size: number): void {
    const rest = this.buffer.subarray(this.start, this.end);
    if (this.packets.held > FEW || rest.length + size > this.buffer.length) {
      this.buffer = new Uint8Array(Math.max(CHUNK, size) + 2 * rest.length + 4096);
    } else this.packets.detach(this.buffer);
    this.buffer.set(rest);
    [this.start, this.parsedTo, this.end] = [0, rest.length, rest.length];
  }

  private finish(): void {
    if (this.source.junk) this.note(this.source.junk, 'capture-damaged');
    // A recorder whose disk filled up may have left the last file of its series empty.
    const isEmptyLast = this.end === 0 && this.set.count > 1 && isRotatedName(this.name);
    if (!this.parser && (isEmptyLast || (this.end < 4 && this.source.cut))) {
      this.cut = true;
      this.stop();
      return;
    }
    if (this.end < 4 && !this.parser)
      throw notACapture(this.end === 0 ? 'the file is empty' : 'the file is too short to be a capture');
    // A file that ends within its first header is still known by its first bytes.
    this.parser ??= parserFor(viewOf(this.buffer), this.set.options);
    this.start = this.parser.finish?.(this.buffer, this.start, this.end, this.sieve) ?? this.start;
    this.cut = this.start < this.end || this.source.cut;
    this.stop();
  }
}
