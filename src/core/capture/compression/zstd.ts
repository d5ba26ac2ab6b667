// Node 20 has no zstd. The zstddec package has the reference decoder as WebAssembly, which checks checksums, but its own
// streaming ignores errors and cannot wait for input. So this calls the decoder itself.
import { ZSTDDecoder } from 'zstddec/stream';
import { AfdxError, outOfMemory } from '../../support/errors.js';
import { damagedData, type Unpack } from './unpack.js';

interface Zstd {
  memory: { buffer: ArrayBuffer };
  malloc(size: number): number;
  free(at: number): void;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): void;
  /** 0 at the end of a frame, and the negative of an error's code. */
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

const SIZE = 1 << 18;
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

export const unpack: Unpack = async function* (chunks) {
  const zstd = await (loading ??= load());
  // Two records of a place, a size and a position, for the input and the output; and then the two buffers.
  const [context, base] = [zstd.ZSTD_createDCtx(), zstd.malloc(24 + 2 * SIZE)];
  const [inputAt, outputAt] = [base + 24, base + 24 + SIZE];
  // The memory moves when it grows, which another file's decoder may make it do, so output is copied and no view is kept.
  const records = (): Uint32Array => new Uint32Array(zstd.memory.buffer, base, 6);
  const output = new Uint8Array(SIZE);
  let result = 0;
  try {
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += SIZE) {
        const slice = chunk.subarray(at, at + SIZE);
        new Uint8Array(zstd.memory.buffer).set(slice, inputAt);
        records().set([inputAt, slice.length, 0]);
        for (let made = 0; (records()[2] ?? 0) < slice.length || (made === SIZE && result !== 0);) {
          records().set([outputAt, SIZE, 0], 3);
          result = zstd.ZSTD_decompressStream(context, base + 12, base);
          if (result < 0) throw failure(-result);
          made = records()[5] ?? 0;
          output.set(new Uint8Array(zstd.memory.buffer, outputAt, made));
          yield output.subarray(0, made);
        }
      }
    }
    return result === 0 ? 'whole' : 'cut';
  } finally {
    zstd.ZSTD_freeDCtx(context);
    zstd.free(base);
  }
};
