import { AfdxError } from '../../support/errors.js';

/** Thrown where the compressed stream ends in the middle of a frame. */
export class CutShort extends Error {}

export const damagedData = (format: string, cause: string): AfdxError =>
  new AfdxError('bad-capture', `the ${format} data is damaged (${cause})`, 'copy the file again');

/**
 * Reads one gzip member, or one zstd or lz4 frame, from its magic number to its checksum. It gives the content in chunks,
 * each valid until the next is asked for. All content from before a cut or damage is given before that is thrown.
 */
export type UnpackFrame = (input: CompressedInput) => AsyncGenerator<Uint8Array>;

/** A stream that is read in pieces of any size. Each piece is valid until the next call. */
export class CompressedInput {
  private unread: Uint8Array = new Uint8Array(0);
  private piece = Buffer.alloc(0);

  constructor(private readonly chunks: AsyncIterator<Uint8Array>) {}

  /** The bytes at hand, without consuming them: at least `size`, unless the stream ends sooner. */
  async peek(size = 1): Promise<Uint8Array> {
    while (this.unread.length < size) {
      // The next chunk may overwrite this one.
      const kept = (this.unread = Uint8Array.from(this.unread));
      const next = await this.chunks.next();
      if (next.done) break;
      this.unread = kept.length > 0 ? Buffer.concat([kept, next.value]) : next.value;
    }
    return this.unread;
  }

  /** At least one byte and at most `size`, without consuming them. */
  async peekSome(size: number): Promise<Uint8Array> {
    if ((await this.peek()).length === 0) throw new CutShort();
    return this.unread.subarray(0, size);
  }

  /** Consumes bytes that were peeked at. */
  consume(size: number): void {
    this.unread = this.unread.subarray(size);
  }

  /** `size` bytes, or fewer if the stream ends sooner. */
  async upTo(size: number): Promise<Buffer> {
    if (this.piece.length < size) this.piece = Buffer.allocUnsafe(2 * size);
    let at = 0;
    while (at < size && (await this.peek()).length > 0) {
      const part = this.unread.subarray(0, size - at);
      this.piece.set(part, at);
      this.consume(part.length);
      at += part.length;
    }
    return this.piece.subarray(0, at);
  }

  async take(size: number): Promise<Buffer> {
    const piece = await this.upTo(size);
    if (piece.length < size) throw new CutShort();
    return piece;
  }

  async uint32(): Promise<number> {
    return (await this.take(4)).readUInt32LE();
  }
}
