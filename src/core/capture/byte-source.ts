import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { fileError, usageError } from '../support/errors.js';
import { displayName } from '../support/files.js';
import { contentOf, isCompressed } from './compression/unpack.js';

export const CHUNK = 512 * 1024;

/** A file or pipe as chunks, each valid until the next is asked for. */
export interface ByteSource {
  chunks: AsyncIterator<Uint8Array, unknown>;
  /** For a plain file, in place of `chunks`: reads into the caller's own buffer, and returns how many bytes came. */
  readInto?: (buffer: Uint8Array) => number;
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

async function* fileChunks(read: (buffer: Uint8Array) => number, size: number): AsyncGenerator<Uint8Array> {
  const buffer = new Uint8Array(Math.min(CHUNK, size + 4096));
  for (let length; (length = read(buffer)) > 0;) {
    yield buffer.subarray(0, length);
    // A blocking read is cheaper than a trip through the thread pool; the turn lets signals and output through.
    await turn();
  }
}

function noteRead(source: ByteSource, bytes: Uint8Array): Uint8Array {
  source.position += bytes.length;
  source.onBytes?.(bytes);
  return bytes;
}

/** A source over chunks that are already at hand or come from a stream. Compression is known by its content. */
export function byteSource(
  raw: AsyncIterable<Uint8Array>,
  size?: number,
  close = (): Promise<void> => Promise.resolve(),
): ByteSource {
  async function* ownBytes(): AsyncGenerator<Uint8Array> {
    for await (const chunk of raw) yield noteRead(source, chunk);
  }
  async function* content(): AsyncGenerator<Uint8Array> {
    Object.assign(source, yield* contentOf(ownBytes()));
  }
  const source: ByteSource = { size, position: 0, cut: false, close, chunks: content() };
  return source;
}

/** A regular file. Standard input is never closed, and may have been read in part. */
function fileSource(fd: number): ByteSource {
  const { size } = fstatSync(fd);
  let isOpen = true;
  const read = (buffer: Uint8Array): number => (isOpen ? readSync(fd, buffer) : 0);
  const source = byteSource(fileChunks(read, size), size, () => {
    if (isOpen && fd > 0) closeSync(fd);
    isOpen = false;
    return Promise.resolve();
  });
  const head = Buffer.alloc(4);
  if (fd === 0 || readSync(fd, head, 0, 4, 0) < 4 || isCompressed(head)) return source;
  source.readInto = (buffer) => noteRead(source, buffer.subarray(0, read(buffer))).length;
  return source;
}

export async function openBytes(path: string): Promise<ByteSource> {
  let fd = 0;
  try {
    const stats = path === '-' ? fstatSync(0) : statSync(path);
    if (stats.isFile() || stats.isDirectory()) return fileSource(path === '-' ? 0 : (fd = openSync(path, 'r')));
    if (path === '-' && process.stdin.isTTY)
      throw usageError('standard input is a terminal', 'pipe a capture in, or name a file');
    const stream: Readable = path === '-' ? process.stdin : (await open(path, 'r')).createReadStream();
    return byteSource(stream, undefined, () => Promise.resolve(void stream.destroy()));
  } catch (error) {
    if (fd > 0) closeSync(fd);
    throw fileError('read', displayName(path), error);
  }
}
