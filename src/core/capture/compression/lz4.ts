// The LZ4 frame format. The packages for it are native, or decode a whole file at once with no check of bounds.
import { createXXHash32, type IHasher } from 'hash-wasm';
import { AfdxError } from '../../support/errors.js';
import { asBuffer } from '../../support/values.js';
import { damagedData, type UnpackFrame } from './input.js';

/** How far back a match may reach, even into the block before. */
const HISTORY = 1 << 16;
const Flag = { dictionary: 1, contentChecksum: 4, contentSize: 8, blockChecksums: 16 };

/** One for all files, since each is a WebAssembly instance. */
let loading: Promise<IHasher> | undefined;

/**
 * A block is runs of literal bytes, each followed by a match that repeats earlier output. It is written from HISTORY on,
 * and this returns where it ends. A block that is cut short gives all that it has.
 */
function decodeBlock(block: Uint8Array, output: Uint8Array, earliest: number, isWhole: boolean): number {
  let [from, to] = [0, HISTORY];
  const lengthOf = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15 ? 255 : 0; more === 255; length += more) more = block[from++] ?? 0;
    return length;
  };
  while (from < block.length) {
    const token = block[from++] ?? 0;
    const claimed = lengthOf(token >> 4);
    const literals = Math.min(claimed, block.length - from);
    if (to + literals > output.length || (isWhole && literals < claimed))
      throw damagedData('lz4', 'a block is too long');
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

export const unpackFrame: UnpackFrame = async function* (input) {
  const hasher = await (loading ??= createXXHash32());
  const hash = (bytes: Uint8Array): number => digestOf(hasher.init().update(bytes));
  const [flags = 0, sizes = 0] = (await input.take(6)).subarray(4);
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
  let [contentHash, length] = [hasher.init().save(), 0];
  for (let word; (word = await input.uint32()) !== 0;) {
    // The top bit says that the block is stored as it is.
    const size = word & 0x7fffffff;
    if (size > longest) throw damagedData('lz4', `a block claims ${size} bytes`);
    const bytes = await input.upTo(size + (flags & Flag.blockChecksums ? 4 : 0));
    const block = bytes.subarray(0, size);
    if (bytes.length === size + 4 && bytes.readUInt32LE(size) !== hash(block))
      throw damagedData('lz4', "a block's checksum is wrong");
    let end = HISTORY + block.length;
    if (word === size) end = decodeBlock(block, output, Math.max(0, HISTORY - length), block.length === size);
    else output.set(block, HISTORY);
    if (flags & Flag.contentChecksum)
      contentHash = hasher.load(contentHash).update(output.subarray(HISTORY, end)).save();
    for (let at = HISTORY; at < end; at += 1 << 18) yield output.subarray(at, Math.min(end, at + (1 << 18)));
    output.copyWithin(0, end - HISTORY, end);
    length += end - HISTORY;
  }
  if (flags & Flag.contentChecksum && (await input.uint32()) !== digestOf(hasher.load(contentHash)))
    throw damagedData('lz4', 'its checksum is wrong');
  if (flags & Flag.contentSize && Buffer.from(header).readBigUInt64LE(2) !== BigInt(length))
    throw damagedData('lz4', 'its length is wrong');
};
