import { fileError, systemCode } from '../../core/support/errors.js';
import { viewOf } from '../../core/support/values.js';
import { interrupt, Interrupted, interruption, unlessStopped } from './interruption.js';
import { overlay, toJson, wrapFor } from './terminal.js';

/** Standard output, gathered in a buffer that views may write to directly. */
class Output {
  buffer = Buffer.allocUnsafeSlow(1 << 16);
  view = viewOf(this.buffer);
  at = 0;

  /** Makes room for `size` more bytes. `buffer` and `view` may be replaced. */
  reserve(size: number): void {
    if (this.at + size > this.buffer.length) this.grow(size);
  }

  private grow(size: number): void {
    const larger = Buffer.allocUnsafeSlow(2 * (this.at + size));
    this.buffer.copy(larger, 0, 0, this.at);
    this.buffer = larger;
    this.view = viewOf(larger);
  }

  text(text: string): void {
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

  byte(byte: number): void {
    this.reserve(1);
    this.buffer[this.at++] = byte;
  }

  bytes(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.at);
    this.at += bytes.length;
  }

  /** Resolves once the system has everything, so a slow reader holds us back. A closed pipe throws Interrupted. */
  async flush(): Promise<void> {
    if (this.at === 0) return;
    const chunk = this.buffer.subarray(0, this.at);
    this.at = 0;
    if (process.stdout.isTTY) overlay.clear?.();
    const result = await unlessStopped(
      new Promise<{ error?: Error | null }>((resolve) => {
        process.stdout.write(chunk, (error) => resolve({ error }));
        this.giveUp = (error) => resolve({ error });
      }),
    );
    if (result && !result.error) return;
    // The write may still be under way, and still need the old buffer.
    this.buffer = Buffer.allocUnsafeSlow(1 << 16);
    this.view = viewOf(this.buffer);
    if (result && systemCode(result.error) !== 'EPIPE') throw fileError('write', 'standard output', result.error);
    interrupt(new Interrupted(0));
    throw interruption() ?? new Interrupted(0);
  }

  /** Ends the wait for a slow reader with an error. */
  giveUp: (error: Error) => void = () => undefined;
}

export const out = new Output();
