// A gzip member (RFC 1952) is a header, deflate data, and the content's CRC-32 and length. Node discards the output of any
// zlib call that fails, so its gunzip loses good content to a bad trailer or to junk. Here zlib is given only the deflate data.
import { crc32, createInflateRaw, inflateRawSync } from 'node:zlib';
import { messageOf } from '../../support/errors.js';
import { type CompressedInput, damagedData, type UnpackFrame } from './input.js';

const DEFLATE = 8;
const Flag = { headerCrc: 2, extra: 4, name: 8, comment: 16, reserved: 0xe0 };
/** Damaged deflate data loses the output buffer that is being filled. "gzip -dc" loses the same 32 kB. */
const OUTPUT_SIZE = 1 << 15;
/** Deflate expands by up to 1,032 times, so this bounds the output that is held at once. */
const INPUT_SIZE = 1 << 15;
const SMALL_MEMBER = 1 << 21;

async function skipHeader(input: CompressedInput): Promise<void> {
  let crc = 0;
  const take = async (size: number): Promise<Buffer> => {
    const bytes = await input.take(size);
    crc = crc32(bytes, crc);
    return bytes;
  };
  const [, , method, flags = 0] = await take(4);
  if (method !== DEFLATE || flags & Flag.reserved) throw damagedData('gzip', 'its header is wrong');
  await take(6);
  if (flags & Flag.extra) await take((await take(2)).readUInt16LE());
  for (const text of [Flag.name, Flag.comment]) while (flags & text && (await take(1))[0] !== 0);
  if (flags & Flag.headerCrc && (await input.take(2)).readUInt16LE() !== (crc & 0xffff))
    throw damagedData('gzip', 'its header is wrong');
}

/** Inflates a small member in one call, which saves a stream. Undefined if the member is large, damaged or not all at hand. */
async function inflateAtOnce(input: CompressedInput): Promise<Buffer[] | undefined> {
  const bytes = await input.peek();
  try {
    // Node's declarations do not know that `info` changes the result.
    const { buffer, engine } = inflateRawSync(bytes, { info: true, maxOutputLength: SMALL_MEMBER }) as unknown as {
      buffer: Buffer;
      engine: { bytesWritten: number };
    };
    input.consume(engine.bytesWritten);
    return [buffer];
  } catch {
    return undefined;
  }
}

async function* inflateInSteps(input: CompressedInput): AsyncGenerator<Buffer> {
  const inflater = createInflateRaw({ chunkSize: OUTPUT_SIZE });
  const output: Buffer[] = [];
  inflater.on('data', (chunk: Buffer) => output.push(chunk));
  let endStep: (error?: unknown) => void;
  inflater.on('error', (error) => endStep(error));
  try {
    // zlib takes all that it is given, until the deflate data ends.
    for (let left = 0; left === 0;) {
      const [bytes, before] = [await input.peekSome(INPUT_SIZE), inflater.bytesWritten];
      const error = await new Promise((resolve) => inflater.write(bytes, (endStep = resolve)));
      yield* output.splice(0);
      if (error) throw damagedData('gzip', messageOf(error));
      input.consume(inflater.bytesWritten - before);
      left = bytes.length - (inflater.bytesWritten - before);
    }
  } finally {
    inflater.destroy();
  }
}

export const unpackFrame: UnpackFrame = async function* (input) {
  await skipHeader(input);
  let [crc, length] = [0, 0];
  for await (const chunk of (await inflateAtOnce(input)) ?? inflateInSteps(input)) {
    crc = crc32(chunk, crc);
    length = (length + chunk.length) >>> 0;
    yield chunk;
  }
  if ((await input.uint32()) !== crc) throw damagedData('gzip', 'its checksum is wrong');
  if ((await input.uint32()) !== length) throw damagedData('gzip', 'its length is wrong');
};
