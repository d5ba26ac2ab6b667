// The LZ4 frame format. The packages for it are native, or decode a whole file at once with no check of bounds.
import { createXXHash32, type IHasher } from 'hash-wasm';
import { AfdxError } from '../../support/errors.js';
import { asBuffer } from '../../support/values.js';
import { damagedData, type Unpack } from './unpack.js';

const MAGIC = 0x184d2204;
const SKIPPABLE = 0x184d2a5;
/** How far back a match may reach, even into the block before. */
const HISTORY = 1 << 16;
const Flag = { dictionary: 1, contentChecksum: 4, contentSize: 8, blockChecksums: 16 };

class Cut extends Error {}

/** Gives a stream in pieces of the sizes that are asked for. Each is valid until the next. */
class Pieces {
  private rest: Uint8Array = new Uint8Array(0);
  private piece = Buffer.alloc(0);

  constructor(private readonly chunks: AsyncIterator<Uint8Array>) {}

  async hasMore(): Promise<boolean> {
    while (this.rest.length === 0) {
      const next = await this.chunks.next();
      if (next.done) return false;
      this.rest = next.value;
    }
    return true;
  }

  /** It is shorter only if the stream has ended. */
  async upTo(size: number): Promise<Buffer> {
    if (this.piece.length < size) this.piece = Buffer.allocUnsafe(2 * size);
    let at = 0;
    while (at < size && (await this.hasMore())) {
      const part = this.rest.subarray(0, size - at);
      this.piece.set(part, at);
      this.rest = this.rest.subarray(part.length);
      at += part.length;
    }
    return this.piece.subarray(0, at);
  }

  async take(size: number): Promise<Buffer> {
    const piece = await this.upTo(size);
    if (piece.length < size) throw new Cut();
    return piece;
  }

  async word(): Promise<number> {
    return (await this.take(4)).readUInt32LE();
  }
}

/**
 * A block is runs of literal bytes, each followed by a match that repeats earlier output. It is written from HISTORY on,
 * and this returns where it ends. A block that is cut short gives all that it has.
 */
function decodeBlock(block: Uint8Array, output: Uint8Array, earliest: number): number {
  let [from, to] = [0, HISTORY];
  const lengthOf = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15 ? 255 : 0; more === 255; length += more) more = block[from++] ?? 0;
    return length;
  };
  while (from < block.length) {
    const token = block[from++] ?? 0;
    const literals = Math.min(lengthOf(token >> 4), block.length - from);
    if (to + literals > output.length) throw damagedData('lz4', 'a block is too long');
    for (let i = 0; i < literals; i++) output[to++] = block[from++] ?? 0;
    if (from + 2 > block.length) break;
    let match = to - ((block[from++] ?? 0) | ((block[from++] ?? 0) << 8));
    const end = to + lengthOf(token & 15) + 4;
    if (match < earliest || match === to || end > output.length)
      throw damagedData('lz4', 'a match lies outside its block');
    while (to < end) output[to++] = output[match++] ?? 0;
  }
  return to;
}

const digestOf = (hasher: IHasher): number => asBuffer(hasher.digest('binary')).readUInt32BE();

async function* frameContent(input: Pieces, [single, running]: [IHasher, IHasher]): AsyncGenerator<Uint8Array> {
  const hash = (bytes: Uint8Array): number => digestOf(single.init().update(bytes));
  const [flags = 0, sizes = 0] = await input.take(2);
  if (flags & Flag.dictionary)
    throw new AfdxError(
      'bad-capture',
      'the lz4 data needs a dictionary',
      'unpack it into a pipe, with "lz4 -dc -D DICTIONARY"',
    );
  const header = [flags, sizes, ...(await input.take(flags & Flag.contentSize ? 9 : 1))];
  if (flags >> 6 !== 1 || sizes >> 4 < 4 || sizes >> 7 || header.pop() !== ((hash(Uint8Array.from(header)) >> 8) & 255))
    throw damagedData('lz4', 'its header is wrong');
  const longest = 1 << (8 + 2 * (sizes >> 4));
  const output = new Uint8Array(HISTORY + longest);
  running.init();
  for (let word, earliest = HISTORY; (word = await input.word()) !== 0;) {
    const size = word & 0x7fffffff;
    if (size > longest) throw damagedData('lz4', `a block claims ${size} bytes`);
    const block = await input.upTo(size);
    const [whole, own] = [block.length === size, flags & Flag.blockChecksums ? hash(block) : 0];
    // The top bit says that the block is stored as it is.
    if (word !== size) output.set(block, HISTORY);
    const end = word === size ? decodeBlock(block, output, earliest) : HISTORY + block.length;
    if (whole && flags & Flag.blockChecksums && (await input.word()) !== own)
      throw damagedData('lz4', "a block's checksum is wrong");
    if (flags & Flag.contentChecksum) running.update(output.subarray(HISTORY, end));
    for (let at = HISTORY; at < end; at += 1 << 18) yield output.subarray(at, Math.min(end, at + (1 << 18)));
    output.copyWithin(0, end - HISTORY, end);
    earliest = Math.max(0, earliest - (end - HISTORY));
  }
  if (flags & Flag.contentChecksum && (await input.word()) !== digestOf(running))
    throw damagedData('lz4', 'its checksum is wrong');
}

export const unpack: Unpack = async function* (chunks) {
  const input = new Pieces(chunks[Symbol.asyncIterator]());
  const hashers = await Promise.all([createXXHash32(), createXXHash32()]);
  try {
    while (await input.hasMore()) {
      const magic = await input.word();
      if (magic === MAGIC) yield* frameContent(input, hashers);
      else if (magic >>> 4 !== SKIPPABLE) throw damagedData('lz4', 'something else follows a frame');
      else for (let left = await input.word(); left > 0; left -= HISTORY) await input.take(Math.min(left, HISTORY));
    }
    return 'whole';
  } catch (error) {
    if (error instanceof Cut) return 'cut';
    throw error;
  }
};
