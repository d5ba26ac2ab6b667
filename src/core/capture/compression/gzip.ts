import { messageOf, systemCode } from '../../support/errors.js';
import { damagedData, type Unpack } from './unpack.js';

/** Small slices bound what one step can expand to. Output from before a cut or a fault is still given. */
export const unpack: Unpack = async function* (chunks) {
  const gunzip = (await import('node:zlib')).createGunzip({ chunkSize: 1 << 17 });
  const output: Uint8Array[] = [];
  const state: { error?: unknown; wake?: () => void } = {};
  gunzip.on('data', (chunk: Buffer) => output.push(chunk));
  gunzip.on('error', (error) => (state.error = error));
  gunzip.on('close', () => state.wake?.());
  const step = (slice?: Uint8Array): Promise<void> =>
    new Promise((resolve) => {
      state.wake = resolve;
      if (gunzip.closed) resolve();
      else if (slice)
        gunzip.write(slice, (error) => {
          if (!error) resolve();
        });
      else gunzip.end();
    });
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length && !gunzip.closed; at += 1 << 15) {
      await step(chunk.subarray(at, at + (1 << 15)));
      yield* output.splice(0);
    }
    if (gunzip.closed) break;
  }
  await step();
  yield* output;
  if (systemCode(state.error) === 'Z_BUF_ERROR') return 'cut';
  if (state.error) throw damagedData('gzip', messageOf(state.error));
  return 'whole';
};
