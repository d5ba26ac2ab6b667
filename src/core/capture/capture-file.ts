import { setImmediate as turn } from 'node:timers/promises';
import { AfdxError, fileError, systemCode } from '../support/errors.js';
import { viewOf } from '../support/values.js';
import { sleep } from '../support/waiting.js';
import { type ByteSource, CHUNK } from './byte-source.js';
import { HEAD_SIZE, notACapture, parserFor } from './formats/table.js';
import { type StepFinder, WINDOW_MS } from './ordering/clock-steps.js';
import type { Timeline } from './ordering/reorder.js';
import type { FileOptions, FormatParser } from './packet.js';
import { type ClockError, RowSink } from './row-sink.js';
import { Int } from './rows.js';
import { isRotatedName } from './writing/rotation.js';

/** Packets are released after each slice, so how far they may be reordered does not depend on how the file comes in. */
const SLICE = 16 * 1024;
/** Past this many packets, speed matters more, and a slice of which most is skipped is longer. */
const LONG_FILE = 30_000;
const LONG_SLICE = 128 * 1024;
/** A packet waits for its turn while no more than this much of its file goes by. */
const MOST_HELD_BYTES = 48 << 20;
/** A blocking read is cheaper than a trip through the thread pool. Signals and output get a turn this often. */
const TURN_MS = 10;

let lastTurnAt = 0;
/** The buffers of files that have ended, for the next ones. */
const spareBuffers: Uint8Array[] = [];

/** One file, read a chunk at a time. A fault is kept until the packets before it have been taken. */
export class CaptureFile {
  readonly sink: RowSink;
  /** Whether it has been compared with the file before it by name, is waiting for that to end, or has given rows. */
  turn: 'new' | 'held' | 'placed' | 'started' = 'new';
  /** No more will be parsed. */
  ended = false;
  /** The file stops in the middle of a record. */
  cut = false;
  failure: AfdxError | undefined = undefined;
  private parser: FormatParser | undefined = undefined;
  private buffer: Uint8Array;
  /** Where the first record that is not yet whole starts, how far the parser has been shown, and where the bytes at hand end. */
  private start = 0;
  private parsedTo = 0;
  private end = 0;
  private isAllRead = false;
  private pending: Promise<IteratorResult<Uint8Array, unknown>> | undefined = undefined;

  constructor(
    readonly name: string,
    readonly source: ByteSource,
    readonly index: number,
    readonly timeline: Timeline,
    private readonly options: FileOptions,
    clockError?: ClockError,
  ) {
    this.sink = new RowSink(name, index, source.size === undefined, timeline, options, clockError);
    const size = Math.min(CHUNK, source.size ?? CHUNK) + 4096;
    const spare = spareBuffers.pop();
    this.buffer = this.sink.reorderer.rows.bytes = spare && spare.length >= size ? spare : new Uint8Array(size);
  }

  get steps(): StepFinder {
    return this.sink.reorderer.steps;
  }

  /** Reads and parses up to `most` more bytes, or what a stream has. Rows that were taken before are no longer valid. */
  async fill(most = CHUNK): Promise<void> {
    const { sink, source } = this;
    const { reorderer } = sink;
    try {
      if (this.parsedTo === this.end && !this.isAllRead)
        await (source.readInto ? this.readDirectly(source.readInto, most) : this.readChunk());
      if (!this.ended) this.parse();
    } catch (error) {
      // A parser that looks ahead still holds packets from before a read that failed.
      if (this.pending && !this.ended) this.finishParsing();
      this.fail(error);
    }
    if (this.end > MOST_HELD_BYTES && this.start - this.startOf(reorderer.oldest) > MOST_HELD_BYTES) {
      sink.endSurvey();
      reorderer.release(true);
    }
    sink.scan();
  }

  /** Reads no more, and releases what is held. */
  stop(): void {
    if (this.ended) return;
    this.ended = true;
    this.sink.close();
  }

  /** Call it once its rows are no longer needed. */
  async close(): Promise<void> {
    if (this.buffer.length <= 2 * CHUNK && spareBuffers.length < 64) spareBuffers.push(this.buffer);
    this.buffer = new Uint8Array(0);
    this.ended = true;
    await this.source.close();
  }

  private async readDirectly(readInto: NonNullable<ByteSource['readInto']>, most: number): Promise<void> {
    if (performance.now() - lastTurnAt > TURN_MS) {
      await turn();
      lastTurnAt = performance.now();
    }
    const { size = 0, position } = this.source;
    // One byte more than is left finds the end of a small file at once.
    const wanted = size >= position ? Math.min(most, size - position + 1) : most;
    if (this.ended) return;
    this.makeRoom(wanted);
    const read = readInto(this.buffer.subarray(this.end, this.end + wanted));
    this.end += read;
    this.isAllRead = read === 0 || (read < wanted && position + read === size);
  }

  private async readChunk(): Promise<void> {
    const { reorderer } = this.sink;
    this.pending ??= this.source.chunks.next();
    const cancel = this.source.size === undefined && reorderer.held > 0 ? new AbortController() : undefined;
    const timeout = cancel && sleep(WINDOW_MS, cancel.signal).then(() => undefined);
    const next = await (timeout ? Promise.race([this.pending, timeout]).finally(() => cancel.abort()) : this.pending);
    if (this.ended) return;
    if (next) this.pending = undefined;
    // The pipe has been quiet for so long that no earlier packet can be on its way.
    if (!next) reorderer.release(true);
    else if (next.done) this.isAllRead = true;
    else {
      this.makeRoom(next.value.length);
      this.buffer.set(next.value, this.end);
      this.end += next.value.length;
    }
  }

  /** Where the bytes that are still needed start. */
  private startOf(row: number): number {
    const { rows } = this.sink.reorderer;
    return row < rows.count ? Math.min(this.start, rows.int(row, Int.start)) : this.start;
  }

  /** Moves what is still needed to the front. The buffer grows to twice that, so a byte is seldom moved twice. */
  private makeRoom(size: number): void {
    if (this.end + size <= this.buffer.length) return;
    const { reorderer } = this.sink;
    const { oldest } = reorderer;
    const from = this.startOf(oldest);
    const needed = this.buffer.subarray(from, this.end);
    if (1.5 * needed.length + size > this.buffer.length) this.buffer = new Uint8Array(2 * needed.length + size + 4096);
    this.buffer.set(needed);
    reorderer.rows.bytes = this.buffer;
    reorderer.dropBefore(oldest, from);
    this.sink.scanned -= oldest;
    this.start -= from;
    this.parsedTo = this.end -= from;
  }

  /** Parses a slice at a time. Early in a file it stops once some rows are released, so that a listing of a few reads little ahead. */
  private parse(): void {
    const { sink, buffer, end } = this;
    const { reorderer } = sink;
    if (!this.parser && end >= HEAD_SIZE) this.parser = parserFor(viewOf(buffer), this.options);
    while (this.parsedTo < end) {
      const isLong = reorderer.number > LONG_FILE;
      this.parsedTo = Math.min(end, this.parsedTo + (isLong && sink.isSkipping ? LONG_SLICE : SLICE));
      sink.startSlice(this.start);
      this.start = this.parser?.parse(buffer, this.start, this.parsedTo, sink) ?? 0;
      if (!sink.isSurveying) reorderer.release(false);
      if (!isLong && reorderer.released > reorderer.taken) return;
    }
    if (this.isAllRead) this.finish();
  }

  private finishParsing(): void {
    this.sink.startSlice(this.start);
    this.start = this.parser?.finish?.(this.buffer, this.start, this.end, this.sink) ?? this.start;
  }

  private fail(error: unknown): void {
    if (!(error instanceof AfdxError) && !systemCode(error)?.startsWith('E')) throw error;
    if (this.ended) return;
    const { number } = this.sink.reorderer;
    const place = number > 0 ? `${this.name}, after packet ${number}` : this.name;
    this.failure =
      error instanceof AfdxError
        ? new AfdxError(error.code, `${place}: ${error.message}`, error.hint)
        : fileError('read', this.name, error);
    this.stop();
  }

  private finish(): void {
    if (this.source.junk) this.sink.note(this.source.junk, 'capture-damaged');
    // A recorder whose disk filled up may have left the last of its rotated files empty.
    const isEmptyLast = this.end === 0 && this.timeline.files > 1 && isRotatedName(this.name);
    if (!this.parser && (isEmptyLast || (this.end < 4 && this.source.cut))) this.cut = true;
    else {
      if (this.end < 4 && !this.parser)
        throw notACapture(this.end === 0 ? 'the file is empty' : 'the file is too short to be a capture');
      // A file that ends within its first header is still known by its first bytes.
      this.parser ??= parserFor(viewOf(this.buffer.fill(0, this.end, HEAD_SIZE)), this.options);
      this.finishParsing();
      this.cut = this.start < this.end || this.source.cut;
    }
    this.stop();
  }
}
