import { AfdxError, fileError, systemCode } from '../support/errors.js';
import { viewOf } from '../support/values.js';
import { sleep } from '../support/waiting.js';
import { type ByteSource, CHUNK } from './byte-source.js';
import type { FormatParser } from './packet.js';
import { PcapParser } from './pcap.js';
import { PcapngParser } from './pcapng.js';
import { Reorderer, WINDOW_MS } from './reorder.js';

/** With no more packets held than this, copying them out is cheaper than a new buffer. */
const FEW = 256;

/** One capture, read a chunk at a time. A fault is kept until the packets before it have been taken. */
export class CaptureFile {
  readonly packets: Reorderer;
  ended = false;
  /** The file stops in the middle of a record. */
  cut = false;
  failure: AfdxError | undefined = undefined;
  private parser: FormatParser | undefined = undefined;
  private buffer = new Uint8Array(CHUNK + 4096);
  private start = 0;
  private end = 0;
  private pending: Promise<IteratorResult<Uint8Array, unknown>> | undefined = undefined;

  constructor(
    readonly name: string,
    readonly source: ByteSource,
  ) {
    this.packets = new Reorderer(source.size === undefined);
  }

  /** Reads more. Packets that were taken before are no longer valid. */
  async fill(): Promise<void> {
    try {
      const next = await this.nextChunk();
      this.packets.flushing = !next;
      if (!next) return;
      this.pending = undefined;
      if (next.done) this.finish();
      else this.parse(next.value);
    } catch (error) {
      if (!(error instanceof AfdxError) && !systemCode(error)?.startsWith('E')) throw error;
      const place = this.packets.added > 0 ? `${this.name}, after packet ${this.packets.added}` : this.name;
      this.failure =
        error instanceof AfdxError
          ? new AfdxError(error.code, `${place}: ${error.message}`, error.hint)
          : fileError('read', this.name, error);
      this.stop();
    }
  }

  stop(): void {
    this.ended = this.packets.flushing = true;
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

  private parse(chunk: Uint8Array): void {
    if (this.end + chunk.length > this.buffer.length) this.makeRoom(chunk.length);
    this.buffer.set(chunk, this.end);
    this.end += chunk.length;
    if (!this.parser && this.end >= 4) {
      const head = viewOf(this.buffer);
      this.parser = PcapParser.recognise(head) ?? PcapngParser.recognise(head);
      if (!this.parser) throw notACapture('this is not a pcap or pcapng capture');
    }
    if (this.parser) this.start = this.parser.parse(this.buffer, this.start, this.end, this.packets);
  }

  private makeRoom(size: number): void {
    const rest = this.buffer.subarray(this.start, this.end);
    if (this.packets.held > FEW || rest.length + size > this.buffer.length) {
      this.buffer = new Uint8Array(Math.max(CHUNK, size) + 2 * rest.length + 4096);
    } else this.packets.detach(this.buffer);
    this.buffer.set(rest);
    [this.start, this.end] = [0, rest.length];
  }

  private finish(): void {
    if (!this.parser) throw notACapture(this.end === 0 ? 'the file is empty' : 'the file is too short to be a capture');
    this.cut = this.start < this.end || this.source.cut;
    this.stop();
  }
}

function notACapture(cause: string): AfdxError {
  return new AfdxError(
    'bad-capture',
    cause,
    "give a pcap or pcapng file, plain or gzipped; Wireshark's editcap converts other formats",
  );
}
