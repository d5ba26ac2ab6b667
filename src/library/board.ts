import type { Board } from '../core/board/board.js';
import type { Stats } from '../core/board/reports.js';
import { checkBridge, runBridge } from '../core/bridge/bridge.js';
import { DEFAULT_SPEED_MBPS } from '../core/config/model.js';
import { type Address, DEFAULT_ADDRESS, parseAddress } from '../core/daqbios/address.js';
import { ConnectionPool } from '../core/daqbios/client/pool.js';
import { remoteBoard } from '../core/daqbios/client/remote-board.js';
import { withLogNamed } from '../core/iom/log.js';
import { entryFiller } from '../core/listing/entry.js';
import { type MessageRecord, toRecord } from '../core/listing/plain.js';
import { type AfdxError, usageError } from '../core/support/errors.js';
import { asProperties } from '../core/support/options.js';
import { toInteger } from '../core/support/values.js';
import { unlessAborted } from '../core/support/waiting.js';
import { expectOnPort, type ExpectResult } from '../core/operations/expect/expect.js';
import type { CheckControl } from '../core/operations/expect/window.js';
import {
  checkEnableTargets,
  type EnableResult,
  pushConfiguration,
  type PushResult,
  statusOf,
  type StatusResult,
  switchOnOrOff,
} from '../core/operations/control.js';
import { checkFault, clearFaults, setFaults } from '../core/operations/faults.js';
import { defaultWaitMs, readPorts, receive } from '../core/operations/receiving.js';
import { checkContent, sendOnPort, type SendResult } from '../core/operations/sender.js';
import { findPort, waitForUnsentValue } from '../core/operations/sending.js';
import { listSimulation, startSimulation, stopSimulation } from '../core/operations/simulation/simulate.js';
import { type Snapshot, watchPorts } from '../core/operations/simulation/watch.js';
import { argument, asPlainData, optionsOf, text } from './arguments.js';
import type { Bridge, Sim } from './bench-types.js';
import { boardNumber, expectationOf, optionsFor, type OptionsFor, portNames, SEND_OPTIONS } from './board-options.js';
import type { AfdxBoard, ConnectOptions, ExpectOptions, Faults } from './board-types.js';
import { asReader, type Give, itemsOf, orAbort, readersWatching, runCall } from './calls.js';
import { type Config, configOrPath, configurationOf } from './config.js';

const ignore = (): void => undefined;

const closed = (): AfdxError => usageError('the board has been closed', 'close it last, or connect again');

/** Each method checks its arguments, whose types `AfdxBoard` gives, and then runs the task that the command of the same name runs. */
class ConnectedBoard implements AfdxBoard {
  readonly #address: Address;
  readonly #dev: number;
  readonly #pool: ConnectionPool;
  readonly #calls = new Map<AbortController, Promise<unknown>>();
  /** The end of the latest send's search for its port. */
  #lookups: Promise<unknown> = Promise.resolve();
  /** For each port, the end of the latest send on it. */
  readonly #sends = new Map<string, Promise<void>>();
  #closing: Promise<void> | undefined;

  readonly fault: Faults = {
    set: async (fault) => {
      const { vl: vls, signal, ...rest } = optionsFor('fault.set', fault);
      const request = checkFault({ vls, ...rest }, asProperties());
      return this.#report(signal, (board) => setFaults(board, request));
    },
    clear: async (options) => {
      const { vl, bus, signal } = optionsFor('fault.clear', options);
      return this.#report(signal, (board) => clearFaults(board, vl, bus));
    },
    list: async (options) => ({
      faults: await this.#report(optionsFor('fault.list', options).signal, (board) => board.faults({})),
    }),
  };

  readonly sim: Sim = {
    start: async (options) => {
      const { ports = [], set = [], onWarning = ignore, signal } = optionsFor('sim.start', options);
      return this.#report(signal, (board) => startSimulation(board, ports, set, onWarning));
    },
    stop: async (options) => {
      const { ports = [], signal } = optionsFor('sim.stop', options);
      return this.#report(signal, (board) => stopSimulation(board, ports));
    },
    list: async (options) => this.#report(optionsFor('sim.list', options).signal, listSimulation),
  };

  private constructor(address: Address, dev: number) {
    this.#address = address;
    this.#dev = dev;
    this.#pool = new ConnectionPool(address);
  }

  static async open(address: Address, dev: number, signal: AbortSignal | undefined): Promise<ConnectedBoard> {
    const connected = new ConnectedBoard(address, dev);
    try {
      await connected.#run(signal, (board) => board.info());
      return connected;
    } catch (error) {
      await connected.close();
      throw error;
    }
  }

  async send(port: string, message: unknown, more?: unknown): Promise<SendResult> {
    argument('send', 'port', text, port);
    const given = { ...optionsFor('send', message), ...optionsOf('send', SEND_OPTIONS, more) };
    const content = checkContent(given, asProperties());
    const options = { timeoutMs: 5000, wait: false, overwrite: false, ...given };
    // A port has two names, so each send finds its port in turn, and only then joins that port's line.
    const earlier = Promise.all([this.#lookups, readersWatching(this.#address)]);
    const finding = this.#run(given.signal, (board) => findPort(board, port, 'write'), earlier);
    this.#lookups = Promise.allSettled([earlier, finding]).then(ignore);
    const found = await finding;
    const before = this.#sends.get(found.port);
    const sending = this.#run(
      given.signal,
      async (board, signal) => {
        if (found.type === 'sampling' && !options.overwrite) await waitForUnsentValue(board, found, signal);
        return sendOnPort(board, port, content, { ...options, signal });
      },
      before,
    );
    this.#sends.set(found.port, Promise.allSettled([before, sending]).then(ignore));
    return asPlainData(await sending);
  }

  async recv(port: unknown, options?: unknown): Promise<MessageRecord> {
    const names = argument('recv', 'port', portNames, port);
    const given = { ...optionsFor('recv', options), count: 1, timesOut: true };
    let record: MessageRecord | undefined;
    try {
      await this.#receive(names, given, (message) => Promise.resolve(Boolean((record = message))));
    } catch (error) {
      // A message that has left its port must reach the caller. It says itself what was lost before it.
      if (!record) throw error;
    }
    return record as MessageRecord;
  }

  messages(ports?: unknown, options?: unknown): AsyncGenerator<MessageRecord, void, undefined> {
    return itemsOf(async (give, call) => {
      const names = ports === undefined ? [] : argument('messages', 'ports', portNames, ports);
      await this.#receive(names, optionsFor('messages', options), give, call);
    });
  }

  async expect(port: string, options?: ExpectOptions): Promise<ExpectResult> {
    argument('expect', 'port', text, port);
    const { expectation, signal } = expectationOf(options);
    return asPlainData(
      await this.#watch(signal, (board, control) =>
        expectOnPort(board, port, expectation, { ...control, onWarning: options?.onWarning }),
      ),
    );
  }

  watch(ports?: unknown, options?: unknown): AsyncGenerator<Snapshot, void, undefined> {
    return itemsOf(async (give, call) => {
      const names = ports === undefined ? [] : argument('watch', 'ports', portNames, ports);
      const given = { intervalMs: 1000, ...optionsFor('watch', options) };
      const watch = async (board: Board, signal: AbortSignal): Promise<void> => {
        const show = async (snapshot: Snapshot): Promise<boolean> =>
          (await unlessAborted(give(asPlainData(snapshot)), signal)) ?? true;
        await watchPorts(board, names, { ...given, signal }, show);
        signal.throwIfAborted();
      };
      await this.#run(given.signal, watch, undefined, call);
    });
  }

  async bridge(writePort: string, readPort: string, options: unknown): Promise<Bridge> {
    const names: [string, string] = [
      argument('bridge', 'writePort', text, writePort),
      argument('bridge', 'readPort', text, readPort),
    ];
    const { onWarning = ignore, signal, ...plan } = checkBridge(optionsFor('bridge', options), asProperties());
    const ending = new AbortController();
    return new Promise((resolve, reject) => {
      const close = (): ReturnType<Bridge['close']> => {
        ending.abort();
        return running;
      };
      const onReady = (address: string): void => resolve({ address, close });
      const running = this.#run(signal, (board, own) =>
        runBridge(board, names, plan, { signal: AbortSignal.any([own, ending.signal]), onReady, onWarning }),
      );
      running.catch(reject);
    });
  }

  async push(config: Config | string, options?: unknown): Promise<PushResult> {
    argument('push', 'config', configOrPath, config);
    const { enable = false, speed = DEFAULT_SPEED_MBPS, onWarning = ignore, signal } = optionsFor('push', options);
    return this.#report(signal, async (board, own) => {
      const configuration = await orAbort(configurationOf(config, speed, onWarning), own);
      return pushConfiguration(board, configuration, { enable, speedMbps: speed }, onWarning);
    });
  }

  async enable(options?: unknown): Promise<EnableResult> {
    return this.#switch(true, optionsFor('enable', options));
  }

  async disable(options?: unknown): Promise<EnableResult> {
    return this.#switch(false, optionsFor('disable', options));
  }

  async stats(options?: unknown): Promise<Stats> {
    const { clear = false, signal } = optionsFor('stats', options);
    return this.#report(signal, (board) => board.stats(clear));
  }

  async status(options?: unknown): Promise<StatusResult> {
    const { ports = [], vl = [], signal } = optionsFor('status', options);
    return this.#report(signal, (board) => statusOf(board, ports, vl));
  }

  close(): Promise<void> {
    for (const call of this.#calls.keys()) call.abort(closed());
    return (this.#closing ??= Promise.allSettled(this.#calls.values()).then(() => this.#pool.close()));
  }

  #switch(enabled: boolean, { ports = [], vl = [], bus, speed, signal }: OptionsFor<'enable'>): Promise<EnableResult> {
    const switched = checkEnableTargets({ ports, vls: vl, bus, speedMbps: speed }, asProperties());
    return this.#report(signal, (board) => switchOnOrOff(board, enabled, switched));
  }

  /** Takes one message at a time, so that none leaves its port before the caller has it. */
  #receive(
    names: string[],
    options: OptionsFor<'messages'> & { timesOut?: boolean },
    give: Give<MessageRecord>,
    call?: AbortController,
  ): Promise<void> {
    const read = async (board: Board, control: CheckControl): Promise<void> => {
      const { signal } = control;
      const ports = await readPorts(board, names);
      const entryOf = entryFiller(ports);
      const timeoutMs = options.timesOut ? defaultWaitMs(ports) : undefined;
      const reception = { onWarning: ignore, timeoutMs, ...options, batch: 1, ...control };
      await receive(board, ports, reception, async ([message]) => {
        // Throwing puts the message back. Once it has been given, an abort only ends the stream.
        signal.throwIfAborted();
        return message !== undefined && ((await unlessAborted(give(toRecord(entryOf(message))), signal)) ?? true);
      });
      signal.throwIfAborted();
    };
    return this.#watch(options.signal, read, call);
  }

  /** Runs a reader. Later calls wait until it says that it is watching. */
  #watch<T>(
    signal: AbortSignal | undefined,
    read: (board: Board, control: CheckControl) => Promise<T>,
    call?: AbortController,
  ): Promise<T> {
    return asReader(this.#address, (onWatching) =>
      this.#run(signal, (board, own) => read(board, { signal: own, onWatching }), undefined, call),
    );
  }

  async #report<T>(
    signal: AbortSignal | undefined,
    work: (board: Board, signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    return asPlainData(await this.#run(signal, work, readersWatching(this.#address)));
  }

  /** Runs a task on a connection of its own, once `after` has ended. */
  async #run<T>(
    signal: AbortSignal | undefined,
    work: (board: Board, signal: AbortSignal) => Promise<T>,
    after?: Promise<unknown>,
    call = new AbortController(),
  ): Promise<T> {
    if (this.#closing) throw closed();
    const task = async (own: AbortSignal): Promise<T> => {
      if (after) await orAbort(after, own);
      return this.#pool
        .use(own, (connection) => work(remoteBoard(connection, this.#dev), own))
        .catch((error: unknown) => {
          throw withLogNamed(error, this.#address);
        });
    };
    const running = runCall(signal, task, call);
    this.#calls.set(call, running);
    try {
      return await running;
    } finally {
      this.#calls.delete(call);
    }
  }
}

/**
 * Connects to one board of an IOM. Under `afdx iom run`, it needs no options.
 *
 * @param options The IOM and the board.
 * @throws AfdxError `no-iom` if nothing answers, or `unknown-board`.
 * @example
 * const board = await connect({ host: iom.host, dev: 0 });
 * await board.send('LOG', { text: 'door open' });
 * await board.close();
 */
export async function connect(options?: ConnectOptions): Promise<AfdxBoard> {
  const { host, dev, signal } = optionsFor('connect', options);
  const { AFDX_HOST: envHost = '', AFDX_DEV: envDev = '' } = process.env;
  return ConnectedBoard.open(
    host ?? parseAddress(envHost === '' ? DEFAULT_ADDRESS : envHost),
    dev ?? (envDev === '' ? 0 : argument('connect', 'AFDX_DEV', boardNumber, toInteger(envDev) ?? envDev)),
    signal,
  );
}
