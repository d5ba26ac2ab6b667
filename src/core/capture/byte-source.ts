import { fstatSync, readSync } from 'node:fs';
import { open } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { AfdxError, fileError } from '../support/errors.js';
import { displayName } from '../support/files.js';
import { isCompressed, unpack } from './compression/unpack.js';

export const CHUNK = 512 * 1024;

/** A file or pipe as chunks, each valid until the next is asked for. */
export interface ByteSource {
  chunks: AsyncIterator<Uint8Array, unknown>;
  /** Undefined for a pipe. */
  size?: number;
  /** Bytes read so far, before any decompression. */
  position: number;
  /** The compressed stream ended early. */
  cut: boolean;
  /** A warning that the compressed stream was whole, and was followed by something else. */
  junk?: string;
  /** Shown the file's own bytes as they are read. */
  onBytes?: (bytes: Uint8Array) => void;
  close(): Promise<void>;
}

async function* fileChunks(file: { fd: number }): AsyncGenerator<Uint8Array> {
  const buffer = new Uint8Array(CHUNK);
  for (;;) {
    // A blocking read is cheaper than a trip through the thread pool; the turn lets signals and output through.
    await turn();
    // A file that was closed meanwhile has an fd of -1.
    const size = file.fd < 0 ? 0 : readSync(file.fd, buffer);
    if (size === 0) return;
    yield buffer.subarray(0, size);
  }
}

async function* contentOf(raw: AsyncIterable<Uint8Array>, source: ByteSource): AsyncGenerator<Uint8Array> {
  const iterator = raw[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < 4) {
    const next = await iterator.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* whole(): AsyncGenerator<Uint8Array> {
    source.position = head.length;
    source.onBytes?.(head);
    yield head;
    for await (const chunk of { [Symbol.asyncIterator]: () => iterator }) {
      source.position += chunk.length;
      source.onBytes?.(chunk);
      yield chunk;
    }
  }
  if (isCompressed(head)) Object.assign(source, yield* unpack(whole()));
  else yield* whole();
}

/** A source over chunks that are already at hand or come from a stream. Compression is known by its content. */
export function byteSource(
  raw: AsyncIterable<Uint8Array>,
  size?: number,
  close = (): Promise<void> => Promise.resolve(),
): ByteSource {
  const source: ByteSource = { size, position: 0, cut: false, close, chunks: raw[Symbol.asyncIterator]() };
  source.chunks = contentOf(raw, source);
  return source;
}

export async function openBytes(path: string): Promise<ByteSource> {
  try {
    const file = path === '-' ? undefined : await open(path, 'r');
    const stats = fstatSync(file?.fd ?? 0);
    if (stats.isFile() || stats.isDirectory())
      return byteSource(fileChunks(file ?? { fd: 0 }), stats.size, async () => file?.close());
    if (!file && process.stdin.isTTY)
      throw new AfdxError('usage', 'standard input is a terminal', 'pipe a capture in, or name a file');
    const stream: Readable = file ? file.createReadStream() : process.stdin;
    return byteSource(stream, undefined, () => Promise.resolve(void stream.destroy()));
  } catch (error) {
    throw fileError('read', displayName(path), error);
  }
}
