import type { Board, Iom } from '../board/board.js';
import { threadedEngine } from '../board/software/engine-thread.js';
import { startSoftwareIom } from '../board/software/software-iom.js';
import { formatAddress, isLoopback } from '../daqbios/address.js';
import { bindSocket } from '../daqbios/bind.js';
import { threadedConfigBodies } from '../daqbios/server/config-thread.js';
import { Server } from '../daqbios/server/server.js';
import { type AfdxError, usageError } from '../support/errors.js';
import { builtFile, cacheFolder } from '../support/paths.js';
import { unlessAborted } from '../support/waiting.js';
import { plural } from '../support/words.js';
import { isPeriodic, startSimulation } from '../operations/simulation/simulate.js';
import type { IomSettings } from './settings.js';

/** What `iom start --json` prints. */
export interface Started {
  /** Where it listens, as HOST:PORT. */
  host: string;
  pid: number;
  /** virtual, ethernet or uei. */
  backend: string;
  boards: number;
  warnings: string[];
}

export interface HostedIom {
  started: Started;
  /** Call it once nothing more can fail the start. Until then, a file that --record would replace is left alone. */
  commit(): Promise<void>;
  /** Resolves when a client has stopped the IOM. */
  stopRequested: Promise<void>;
  /** Lets queued frames out until `drainUntil` aborts, and stops. Returns what went wrong, such as a broken recording. */
  stop(drainUntil: AbortSignal): Promise<AfdxError | undefined>;
}

const DRAIN_ON_STOP_MS = 10_000;

async function openIom(settings: IomSettings, onWarning: (message: string) => void): Promise<Iom> {
  const { uei, busA, busB } = settings;
  if (uei !== undefined) return (await import('../board/uei/uei-iom.js')).openUeiIom(uei, cacheFolder());
  return startSoftwareIom({
    ...settings,
    interfaces: [busA, busB],
    onWarning,
    startEngine: threadedEngine(builtFile('engine-worker.js')),
  });
}

/** A board that only receives has nothing to simulate. That is an error only if no board has anything. */
async function simulateAll(boards: Board[], warnings: string[], signal: AbortSignal): Promise<void> {
  const senders: Board[] = [];
  for (const board of boards) if ((await board.ports({ direction: 'write' })).some(isPeriodic)) senders.push(board);
  for (const board of senders.length > 0 ? senders : boards)
    await startSimulation(board, [], [], (warning) => warnings.push(warning), signal);
}

/** Runs an IOM in this process. The port is taken first, so that a second start opens no card and no recording. */
export async function hostIom(
  settings: IomSettings,
  stoppable: boolean,
  onWarning: (message: string) => void,
  /** Gives up the start of a simulation, whose tables may take many seconds to read. */
  signal: AbortSignal,
): Promise<HostedIom> {
  const socket = await bindSocket(settings.listen);
  let iom: Iom | undefined;
  const doubts: string[] = [];
  try {
    iom = await openIom(settings, onWarning);
    const boards = [...iom.boards.values()];
    if (settings.configs.length > boards.length)
      throw usageError(
        `there are ${settings.configs.length} configurations for ${plural(boards.length, 'board')}`,
        'give one --config a board',
      );
    for (const [i, config] of settings.configs.entries())
      await boards[i]?.configure(config, { enable: true, speedMbps: settings.speedMbps });
    if (settings.sim)
      await unlessAborted(simulateAll(boards.slice(0, settings.configs.length), doubts, signal), signal);
  } catch (error) {
    socket.close();
    await iom?.close();
    throw error;
  }

  const running = iom;
  let closing: Promise<AfdxError | undefined> | undefined;
  let unsent: AfdxError | undefined;
  let requested = (): void => undefined;
  const hurry = new AbortController();
  const closeBoards = (drainUntil: AbortSignal): Promise<AfdxError | undefined> =>
    (closing ??= running.drain(drainUntil).then((loss) => {
      unsent = loss;
      if (loss) onWarning(loss.message);
      server.noteStopping();
      return running.close(hurry.signal);
    }));
  const onStop = async (): Promise<void> => {
    const failure = (await closeBoards(AbortSignal.timeout(DRAIN_ON_STOP_MS))) ?? unsent;
    // The reply goes out first.
    setImmediate(requested);
    if (failure) throw failure;
  };
  const server = new Server(
    socket,
    running,
    stoppable ? onStop : undefined,
    threadedConfigBodies(builtFile('config-worker.js')),
  );
  const { address } = server;
  const exposed = `the IOM listens on ${address.host} with no authentication: anyone who can reach it can make it transmit`;
  return {
    started: {
      host: formatAddress(address),
      pid: process.pid,
      backend: running.backend,
      boards: running.boards.size,
      warnings: [...(isLoopback(address.host) ? [] : [exposed]), ...running.warnings(), ...doubts],
    },
    commit: async () => running.commit?.(),
    stopRequested: new Promise((resolve) => (requested = resolve)),
    async stop(drainUntil) {
      if (drainUntil.aborted) hurry.abort();
      drainUntil.addEventListener('abort', () => hurry.abort());
      const failure = await closeBoards(drainUntil);
      await server.close();
      return failure;
    },
  };
}
