import type { Rotation } from '../../capture/writing/rotation.js';
import { BOTH_BUSES } from '../../frame/addresses.js';
import { Ethernet } from '../../link/ethernet.js';
import { Recorder } from '../../link/recorder.js';
import { clockOffsetUs, createClock } from '../../support/clock.js';
import { AfdxError } from '../../support/errors.js';
import { sleep } from '../../support/waiting.js';
import { plural } from '../../support/words.js';
import type { Iom } from '../board.js';
import type { StartEngine } from './engine-thread.js';
import { Network } from './network.js';
import { SoftwareBoard } from './software-board.js';
import { warmUpReception } from './warm-up.js';

export interface SoftwareIomOptions {
  boards: number;
  macPrefix: number;
  /** Network cards for buses A and B; with neither, the boards share a virtual network. */
  interfaces?: readonly [string | undefined, string | undefined];
  record?: string;
  rotation?: Rotation;
  onWarning?: (message: string) => void;
  startEngine: StartEngine;
}

export async function startSoftwareIom(options: SoftwareIomOptions): Promise<Iom> {
  const { boards: count, macPrefix, interfaces, record, rotation, onWarning, startEngine } = options;
  const offsetUs = clockOffsetUs();
  const clock = createClock(offsetUs);
  const ethernet = interfaces?.some((name) => name !== undefined) ? new Ethernet(interfaces, clock) : undefined;
  const stopped = (error: AfdxError): string => `the recording has stopped: ${error.message}`;
  const buses = ethernet
    ? Number(interfaces?.[0] !== undefined) + 2 * Number(interfaces?.[1] !== undefined)
    : BOTH_BUSES;
  let recorder: Recorder | undefined;
  const giveUp = async (error: unknown): Promise<never> => {
    await ethernet?.close();
    await recorder?.close(clock());
    throw error;
  };
  const onFailure = (error: AfdxError): void => onWarning?.(stopped(error));
  if (record !== undefined)
    recorder = await Recorder.open({ path: record, rotation, buses }, clock, onFailure).catch(giveUp);
  const network = new Network(macPrefix, clock, ethernet, recorder);
  const boards = Array.from({ length: count }, (_, dev) => new SoftwareBoard(dev, network));
  network.boards.push(...boards);
  const setup = { boards: count, macPrefix, clockOffsetUs: offsetUs, sendSockets: ethernet?.sendSockets };
  const engine = await startEngine(setup, network).catch(giveUp);
  network.engine = engine;
  if (ethernet) {
    await warmUpReception(macPrefix, clock);
    ethernet.start(network);
  }

  return {
    backend: ethernet ? 'ethernet' : 'virtual',
    boards: new Map(boards.entries()),
    details: {
      ...(interfaces?.[0] && { busA: interfaces[0] }),
      ...(interfaces?.[1] && { busB: interfaces[1] }),
      ...(record && { recording: record }),
    },
    warnings() {
      const warnings = ethernet?.warnings(boards[0]?.speedMbps) ?? [];
      if (ethernet && engine.noPriority !== undefined)
        warnings.push(`the transmitter has no real-time priority, so its timing is looser: ${engine.noPriority}`);
      if (network.lostFrames > 0)
        warnings.push(
          `this host could not keep up, and lost ${plural(network.lostFrames, 'frame')} (kernel_drop): use fewer boards or less traffic`,
        );
      if (recorder?.failure) warnings.push(stopped(recorder.failure));
      return warnings;
    },
    commit: async () => recorder?.commit(),
    async drain(signal) {
      while (boards.some((board) => board.busy) && !signal.aborted) await sleep(2);
      const delayMs = Math.max(...boards.map((board) => board.faultList.longestDelayMs));
      await sleep(delayMs + 2, signal);
      const unsent = boards.reduce((count, board) => count + board.unsent, 0);
      if (unsent === 0) return undefined;
      return new AfdxError(
        'messages-lost',
        `the IOM stopped with ${plural(unsent, 'message')} still queued, which ${unsent === 1 ? 'was' : 'were'} never sent`,
        'send with --wait, and enable any disabled port, before stopping',
      );
    },
    async close(hurry) {
      const endUs = network.watchedUntilUs;
      network.taps.end();
      for (const board of boards) await board.clear();
      await engine.close();
      await ethernet?.close();
      network.taps.passUntil(Infinity);
      await recorder?.close(endUs, hurry);
      if (!recorder || recorder.failure || network.lostFrames === 0) return recorder?.failure;
      return new AfdxError(
        'messages-lost',
        `the recording lacks ${network.lostFrames} frames that came too fast for this host`,
        'record on a faster or less busy machine',
      );
    },
  };
}
