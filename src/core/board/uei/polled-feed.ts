import type { Message } from '../../end-system/message.js';
import { toAfdxError, type AfdxError } from '../../support/errors.js';
import { sleep } from '../../support/waiting.js';
import type { Feed } from '../board.js';
import type { ReadOptions } from '../schemas.js';
import type { Device } from './device.js';

const IDLE_MS = 2;

/** A reader or a tail on a real board. The packing of the library's events is not known, so its ports are polled. */
export async function openPolledFeed(device: Device, options: ReadOptions): Promise<Feed<Message>> {
  const buffers = options.handles.map(device.loaded.buffer);
  // Values that are on the board already must be here before the feed starts, or they would count as new.
  for (const buffer of buffers) await device.fetch(buffer);
  const feed = device.loaded.read(options);
  const state: { closed?: boolean; failure?: AfdxError } = {};
  const poll = async (): Promise<void> => {
    while (!state.closed) {
      let found = false;
      for (const buffer of buffers) if (!device.loaded.table.isReplaced && (await device.fetch(buffer))) found = true;
      if (!found) await sleep(IDLE_MS);
    }
  };
  const polling = poll().catch((error: unknown) => (state.failure = toAfdxError(error)));
  return {
    async next(max, waitMs) {
      const batch = await feed.next(max, state.failure ? 0 : waitMs);
      if (batch.items.length === 0 && state.failure) throw state.failure;
      return batch;
    },
    async close(acknowledgeLast, wantsLosses) {
      state.closed = true;
      const lost = await feed.close(acknowledgeLast, wantsLosses);
      await polling;
      return lost;
    },
  };
}
