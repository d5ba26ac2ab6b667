import { lookup } from 'node:dns/promises';
import { AfdxError, toAfdxError } from '../../support/errors.js';
import { sleep } from '../../support/waiting.js';
import { formatDuration } from '../../support/words.js';
import type { Iom } from '../board.js';
import { type Bridge, formatVersion, loadBridge } from './bridge.js';
import { readManifest } from './manifest.js';
import { UeiBoard } from './uei-board.js';

const MOST_SLOTS = 64;

/** A slot holds one of our boards if the library will describe it as one. It throws if no slot does. */
async function findBoards(bridge: Bridge, slots: Uint32Array): Promise<Map<number, UeiBoard>> {
  const boards = new Map<number, UeiBoard>();
  let refusal = '';
  for (const [dev, model] of slots.entries()) {
    if (model === 0) continue;
    const versions = new Uint32Array(2);
    try {
      await bridge.call('versions', dev, versions);
      const [iomc = 0, firmware = 0] = versions;
      boards.set(dev, new UeiBoard(bridge, dev, { iomc: formatVersion(iomc), firmware: formatVersion(firmware) }));
    } catch (error) {
      refusal = ` (${toAfdxError(error).message})`;
    }
  }
  if (boards.size === 0) throw new Error(`it holds no DNx-AFDX-664${refusal}`);
  return boards;
}

/** Opens a UEI chassis through the bridge that set-up built. With no `port`, the library's own is used. */
export async function openUeiIom({ host, port }: { host: string; port?: number }, cache: string): Promise<Iom> {
  const bridge = loadBridge(await readManifest(cache));
  const onExit = (): void => bridge.closeNow();
  process.once('exit', onExit);
  const release = async (): Promise<void> => {
    await bridge.call('close').finally(() => process.off('exit', onExit));
  };
  try {
    const { address } = await lookup(host, 4);
    await bridge.call('open', address, port ?? 0);
    const chassis = new Uint32Array(2 + MOST_SLOTS);
    const slots = await bridge.call('chassis', chassis, chassis.length);
    const boards = await findBoards(bridge, chassis.subarray(2, 2 + slots));
    return {
      backend: 'uei',
      boards,
      details: {
        chassis: host,
        model: `0x${(chassis[0] ?? 0).toString(16)}`,
        serial: String(chassis[1]),
        library: formatVersion(bridge.libraryVersion),
      },
      warnings: () => [
        "the uei back end has not been run against UEI's library or a board, and cannot see a receive queue overflow on the board",
      ],
      async drain(signal) {
        const backlogMs = (): number => Math.max(...[...boards.values()].map((board) => board.backlogMs));
        await sleep(backlogMs(), signal);
        if (!signal.aborted || backlogMs() === 0) return undefined;
        return new AfdxError(
          'messages-lost',
          `the IOM stopped up to ${formatDuration(1000 * backlogMs())} before its last queued message was due to leave, and the library cannot say how many were left`,
          'wait that much longer before stopping',
        );
      },
      async close() {
        const stops = await Promise.allSettled([...boards.values()].map((board) => board.stop()));
        const released = await Promise.allSettled([release()]);
        const failed = [...stops, ...released].find((result) => result.status === 'rejected');
        return failed && toAfdxError(failed.reason);
      },
    };
  } catch (error) {
    await release().catch(() => undefined);
    throw new AfdxError(
      'no-iom',
      `cannot use the UEI chassis at ${host}: ${toAfdxError(error).message}`,
      'check its address, power and cable',
    );
  }
}
