// Node 20 has no zstd. The zstddec package has the reference decoder as WebAssembly, which checks checksums, but its own
// streaming ignores errors and cannot wait for input. So this calls the decoder itself.
import { ZSTDDecoder } from 'zstddec/stream';
import { AfdxError, outOfMemory } from '../../support/errors.js';
import { damagedData, type UnpackFrame } from './input.js';

interface Zstd {
  memory: { buffer: ArrayBuffer };
  malloc(size: number): number;
  free(at: number): void;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): void;
  /** How many bytes it wants next; 0 at the end of a frame; or the negative of an error's code. */
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

/** The largest block, packed or unpacked. */
const BLOCK_SIZE = 1 << 17;
const BLOCK_HEADER = 3;
const Failure = { windowTooLarge: 16, checksum: 22, dictionary: 32, allocation: 64 };

let loading: Promise<Zstd> | undefined;

function load(): Promise<Zstd> {
  return new Promise((resolve, reject) => {
    const decoder = new ZSTDDecoder();
    const adopt = decoder._init.bind(decoder);
    decoder._init = (result: { instance: { exports: unknown } }): void => {
      adopt(result as Parameters<typeof adopt>[0]);
      resolve(result.instance.exports as Zstd);
    };
    decoder.init().catch(reject);
  });
}

function failure(code: number): AfdxError {
  if (code === Failure.allocation) return outOfMemory('there is no room for the window of the zstd data');
  if (code !== Failure.windowTooLarge && code !== Failure.dictionary)
    return damagedData('zstd', code === Failure.checksum ? 'its checksum is wrong' : `error ${code}`);
  return new AfdxError(
    'bad-capture',
    `the zstd data needs ${code === Failure.dictionary ? 'a dictionary' : 'a window of over 128 MB'}`,
    'unpack it into a pipe, with "zstd -dc --long=31"',
  );
}

/**
 * A call that fails does not report its output, so no call is given more than the rest of one block. The decoder asks for a
 * block together with the next block's header: when it wants 5,003 bytes it gets 5,000, and then the header byte by byte.
 */
export const unpackFrame: UnpackFrame = async function* (input) {
  const zstd = await (loading ??= load());
  // A ZSTD_inBuffer and a ZSTD_outBuffer, each an address, a size and a position; and then the bytes of both.
  const [context, base] = [zstd.ZSTD_createDCtx(), zstd.malloc(24 + 2 * BLOCK_SIZE)];
  const [inputAt, outputAt] = [base + 24, base + 24 + BLOCK_SIZE];
  // The memory moves when it grows, which another file's decoder may make it do, so output is copied and no view is kept.
  const buffers = (): Uint32Array => new Uint32Array(zstd.memory.buffer, base, 6);
  const output = Buffer.allocUnsafe(BLOCK_SIZE);
  try {
    if (context === 0 || base === 0) throw failure(Failure.allocation);
    for (let wanted = 1; wanted !== 0;) {
      const bytes = await input.peekSome(Math.min(BLOCK_SIZE, Math.max(1, wanted - BLOCK_HEADER)));
      new Uint8Array(zstd.memory.buffer).set(bytes, inputAt);
      buffers().set([inputAt, bytes.length, 0, outputAt, BLOCK_SIZE, 0]);
      wanted = zstd.ZSTD_decompressStream(context, base + 12, base);
      if (wanted < 0) throw failure(-wanted);
      const [, , consumed = 0, , , made = 0] = buffers();
      input.consume(consumed);
      output.set(new Uint8Array(zstd.memory.buffer, outputAt, made));
      if (made > 0) yield output.subarray(0, made);
    }
  } finally {
    zstd.ZSTD_freeDCtx(context);
    zstd.free(base);
  }
};
