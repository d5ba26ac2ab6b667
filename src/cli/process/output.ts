import { fstatSync, writeSync } from 'node:fs';
import { fileError, systemCode } from '../../core/support/errors.js';
import { copyOf } from '../../core/support/values.js';
import { interrupt, Interrupted, interruption, unlessStopped } from './interruption.js';
import { overlay, toJson, wrapFor } from './terminal.js';

/** The most that the buffer gathers. It has as much again, for what a write that was not waited for still needs. */
const FULL = 2 << 20;
const WORTH_A_WRITE = 32 << 10;

/** Standard output, gathered in a buffer. */
class Output {
  readonly buffer = Buffer.allocUnsafeSlow(2 * FULL);
  at = 0;
  private deferred: (() => void) | undefined = undefined;
  /** What comes before the buffer's content. */
  private earlier: Uint8Array[] = [];
  /** Where that content starts. A write that was not waited for may still need the bytes before it. */
  private start = 0;

  /** Set by a command that has more to do than to print. A closed pipe then only ends the printing, and calls this. */
  onReaderGone: (() => void) | undefined = undefined;
  private isReaderGone = false;
  private isFile: boolean | undefined = undefined;

  /** Whether a writer should stop and flush. */
  get isFull(): boolean {
    return this.at - this.start > FULL / 2 || this.earlier.length > 0;
  }

  /** For a view that holds lines back: `write` is called once, before anything else is written or flushed. */
  defer(write: (() => void) | undefined): void {
    const { deferred } = this;
    this.deferred = undefined;
    deferred?.();
    this.deferred = write;
  }

  /** Makes room for `size` more bytes. `at` may change. */
  private reserve(size: number): void {
    this.defer(undefined);
    if (this.at + size > FULL && this.at > this.start) this.setAside();
  }

  private setAside(): void {
    this.earlier.push(copyOf(this.buffer, this.start, this.at - this.start));
    this.at = this.start;
  }

  text(text: string): void {
    if (3 * text.length > FULL) {
      this.bytes(Buffer.from(text));
      return;
    }
    this.reserve(3 * text.length);
    this.at += this.buffer.write(text, this.at);
  }

  line(text = ''): void {
    this.text(`${text}\n`);
  }

  /** A line of words for people, which a terminal must not break in mid-word. */
  prose(text: string): void {
    this.line(wrapFor(process.stdout, text));
  }

  json(value: unknown): void {
    this.line(toJson(value));
  }

  bytes(all: Uint8Array): void {
    this.reserve(all.length);
    const bytes = all.length > WORTH_A_WRITE ? all.subarray(this.writeToFile(all)) : all;
    if (bytes.length > FULL) this.earlier.push(copyOf(bytes));
    else {
      this.buffer.set(bytes, this.at);
      this.at += bytes.length;
    }
  }

  /** A file never keeps us waiting, so its bytes need not be gathered. Returns how many were written. */
  private writeToFile(bytes: Uint8Array): number {
    if (this.at > this.start || this.earlier.length > 0 || process.stdout.isTTY) return 0;
    try {
      this.isFile ??= fstatSync(1).isFile() || fstatSync(1).isCharacterDevice();
      return this.isFile ? writeSync(1, bytes) : 0;
    } catch {
      // The next flush meets the same error, and reports it.
      return 0;
    }
  }

  /** Resolves once the system has everything, so a slow reader holds us back. A closed pipe throws Interrupted. */
  async flush(): Promise<void> {
    this.defer(undefined);
    const end = this.at;
    if (end === this.start && this.earlier.length === 0) return;
    const chunk = this.buffer.subarray(this.start, end);
    const { earlier } = this;
    [this.at, this.earlier] = [this.start, []];
    if (this.isReaderGone) return;
    if (process.stdout.isTTY) overlay.clear?.();
    const result = await unlessStopped(
      new Promise<{ error?: Error | null }>((resolve) => {
        for (const part of earlier) process.stdout.write(part);
        process.stdout.write(chunk, (error) => resolve({ error }));
        this.giveUp = (error) => resolve({ error });
      }),
    );
    if (result && !result.error) return;
    this.at = this.start = Math.min(end, FULL);
    if (result && systemCode(result.error) !== 'EPIPE') throw fileError('write', 'standard output', result.error);
    if (result && this.onReaderGone) {
      this.isReaderGone = true;
      this.onReaderGone();
      return;
    }
    interrupt(new Interrupted(0));
    throw interruption() ?? new Interrupted(0);
  }

  /** Ends the wait for a slow reader with an error. */
  giveUp: (error: Error) => void = () => undefined;
}

export const out = new Output();
