// A compressed file is a series of frames (gzip calls them members), and each is known by its own magic number. Everything
// that can be unpacked is given first. Only then is the way that the file ended named:
//
//     frame  frame                    whole
//     frame  fra                      cut short: a warning
//     frame  frame  junk or zeros     every frame was read and verified: a warning
//     frame  junk   frame             a frame was not read: an error, like a wrong checksum
import { asBuffer } from '../../support/values.js';
import { plural } from '../../support/words.js';
import { CompressedInput, CutShort, damagedData } from './input.js';
import { COMPRESSIONS } from './table.js';

const MAGIC_SIZE = 4;
/** zstd and lz4 share this frame, which has a length and no content. Parallel compressors begin a file with one. */
const SKIPPABLE = /^5.2a4d18/;
const SKIPPABLE_START = /^5.(2a(4d)?)?$/;
/** gzip's two bytes would often turn up in junk by chance, so its method is searched for too. */
const GZIP_WITH_METHOD = '1f8b08';

interface Ending {
  cut: boolean;
  /** What to warn of, when the last frame is followed by something else. */
  junk?: string;
}

const magicOf = (bytes: Uint8Array): string => asBuffer(bytes).toString('hex', 0, MAGIC_SIZE);
const compressionOf = (hex: string): (typeof COMPRESSIONS)[number] | undefined =>
  COMPRESSIONS.find(({ magic }) => hex.startsWith(magic));

export const isCompressed = (head: Uint8Array): boolean =>
  SKIPPABLE.test(magicOf(head)) || compressionOf(magicOf(head)) !== undefined;

async function skipFrame(input: CompressedInput): Promise<void> {
  input.consume(MAGIC_SIZE);
  for (let left = await input.uint32(); left > 0; left -= 1 << 16) await input.take(Math.min(left, 1 << 16));
}

/** Reads the rest of the file, and describes it. Throws if another frame lies within it. */
async function describeJunk(input: CompressedInput, name: string, magic: string): Promise<string> {
  const frameStart = Buffer.from(name === 'gzip' ? GZIP_WITH_METHOD : magic, 'hex');
  let [size, allZero] = [0, true];
  for (let bytes; (bytes = await input.peek(MAGIC_SIZE)).length > 0;) {
    if (asBuffer(bytes).includes(frameStart)) throw damagedData(name, 'there is junk between two of its parts');
    allZero &&= bytes.every((byte) => byte === 0);
    // The last three bytes stay, in case a magic number lies across two chunks.
    const searched = bytes.length < MAGIC_SIZE ? bytes.length : bytes.length - 3;
    input.consume(searched);
    size += searched;
  }
  return `the ${name} data is followed by ${plural(size, 'byte')} of ${allZero ? 'zeros' : 'junk'}; everything before that was read`;
}

async function* unpack(input: CompressedInput): AsyncGenerator<Uint8Array, Ending> {
  try {
    for (let last, hex; (hex = magicOf(await input.peek(MAGIC_SIZE))) !== '';) {
      const [start, compression] = [hex, compressionOf(hex)];
      if (compression) {
        last = compression;
        yield* (await compression.load()).unpackFrame(input);
      } else if (SKIPPABLE.test(hex)) await skipFrame(input);
      else if (SKIPPABLE_START.test(hex) || COMPRESSIONS.some(({ magic }) => magic.startsWith(start)))
        return { cut: true };
      else if (last) return { cut: false, junk: await describeJunk(input, last.name, last.magic) };
      else throw damagedData('zstd or lz4', 'junk follows its skippable frame');
    }
    return { cut: false };
  } catch (error) {
    if (error instanceof CutShort) return { cut: true };
    throw error;
  }
}

/** Gives a file's content, unpacked if it is compressed, in chunks. Each is valid until the next is asked for. */
export async function* contentOf(chunks: AsyncGenerator<Uint8Array>): AsyncGenerator<Uint8Array, Ending> {
  const input = new CompressedInput(chunks);
  const head = await input.peek(MAGIC_SIZE);
  if (isCompressed(head)) return yield* unpack(input);
  yield head;
  yield* chunks;
  return { cut: false };
}
