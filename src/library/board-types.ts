// The promised shape of a board. board.ts implements it.
import type { Stats } from '../core/board/reports.js';
import type { Speed } from '../core/config/model.js';
import type { BusSelection } from '../core/frame/addresses.js';
import type { FaultEffects } from '../core/link/faults.js';
import type { MessageRecord } from '../core/listing/plain.js';
import type { SignalStatus } from '../core/signals/signal.js';
import type { Expectation, ExpectResult } from '../core/operations/expect/expect.js';
import type { EnableResult, PushResult, StatusResult } from '../core/operations/control.js';
import type { FaultsResult } from '../core/operations/faults.js';
import type { SendResult } from '../core/operations/sender.js';
import type { Snapshot } from '../core/operations/simulation/watch.js';
import type { Bridge, BridgeOptions, Sim, WatchOptions } from './bench-types.js';
import type { Abortable } from './calls.js';
import type { Config } from './config.js';

/** What to send: one of `data`, `text`, or `signals` and `signalStatus`. */
export interface Payload {
  data?: Uint8Array;
  /** The payload as UTF-8. */
  text?: string;
  /** Changes these signals in the port's last value, and marks them normal. */
  signals?: Record<string, number | bigint | boolean | string>;
  /** Sets these signals' functional statuses. */
  signalStatus?: Record<string, SignalStatus>;
}

export interface SendOptions extends Abortable {
  /** The destination as IP:PORT, for a SAP port. */
  to?: string;
  /** Send it this many times, `intervalMs` apart. */
  count?: number;
  intervalMs?: number;
  /** Resolve only once it has been transmitted. */
  wait?: boolean;
  /** On a sampling port, replace the last value at once, and do not wait for it to leave. */
  overwrite?: boolean;
  /** How long to wait for room in a full queue: 5000 by default. */
  timeoutMs?: number;
  /** Told if this undoes a status that was injected on another signal of the same status byte. */
  onWarning?: (message: string) => void;
}

export interface RecvOptions extends Abortable {
  /** The longest wait for a message: for `recv`, 1000 or two of the port's periods if that is longer, and no limit for `messages`. */
  timeoutMs?: number;
  /** Skip the value that a sampling port has now, and wait for a new one. */
  fresh?: boolean;
  /** Skip that value if it is older than this. */
  maxAgeMs?: number;
}

export interface MessagesOptions extends RecvOptions {
  /** End after this many. If `durationMs` runs out first, the loop throws `timeout`. */
  count?: number;
  /** End after this long. */
  durationMs?: number;
  /** Told, as the loop ends, of losses that no message can report, as when a port was disabled for a while. */
  onWarning?: (message: string) => void;
}

export interface ExpectOptions extends Omit<Expectation, 'conditions'> {
  /**
   * Conditions such as `'alt>=35000'`, which must all hold in one message. An AbortSignal here ends the wait, as it
   * does in every other call.
   */
  signal?: string | readonly string[] | AbortSignal;
  /** Ends the wait, when `signal` holds conditions. */
  abortSignal?: AbortSignal;
  /** Told if `after` undoes a status that was injected on another signal of the same status byte. */
  onWarning?: (message: string) => void;
}

export interface PushOptions extends Abortable {
  /** Enable the board too. Otherwise it is left disabled. */
  enable?: boolean;
  /** The link rate in Mbit/s: 100 by default. */
  speed?: Speed;
  /** Told if the push drops messages that were waiting to be sent. */
  onWarning?: (message: string) => void;
}

/** With neither `ports` nor `vl`, the whole board. */
export interface DisableOptions extends Abortable {
  ports?: string | readonly string[];
  vl?: number | readonly number[];
  /** Only this bus: of the board, or with `vl`, of those VLs. */
  bus?: BusSelection;
}

export interface EnableOptions extends DisableOptions {
  /** Change the link rate, in Mbit/s. */
  speed?: Speed;
}

export interface FaultOptions extends FaultEffects, Abortable {
  /** Write VLs of the board: all by default. */
  vl?: number | readonly number[];
  /** The board ends the fault after this long. */
  forMs?: number;
  /** The next frame has SN 0, as after a restart. */
  reset?: boolean;
  /** Only on this bus: both by default. */
  bus?: BusSelection;
  /** The same seed hits the same frames: 1 by default. */
  seed?: number;
}

/** Faults in what a software board transmits. Each call gives all that are then in force. A push clears them. */
export interface Faults {
  /**
   * Replaces the faults of some VLs on a bus.
   *
   * @param fault The VLs, and what is to go wrong with them.
   * @example
   * await board.fault.set({ vl: 100, bus: 'A', drop: 1 });
   */
  set(fault: FaultOptions): Promise<FaultsResult>;

  /**
   * Removes faults.
   *
   * @param options Only those of some VLs, or of one bus. By default, all.
   * @example
   * await board.fault.clear({ vl: 100 });
   */
  clear(options?: { vl?: number | readonly number[]; bus?: BusSelection } & Abortable): Promise<FaultsResult>;

  /**
   * Lists the faults.
   *
   * @param options A signal.
   * @example
   * const { faults } = await board.fault.list();
   */
  list(options?: Abortable): Promise<FaultsResult>;
}

/** One board of an IOM. Calls may overlap. A port is its name, or VLID:PORTID. In a list, so is a pattern such as `N1_*`. */
export interface AfdxBoard {
  /**
   * Sends a message, and resolves once the board has accepted it. Sends on one port leave in the order of their calls.
   * A sampling port fills a short value with zeros, and repeats it if it has a period. A new value waits until the
   * last one has left, which may take a period, unless you give `overwrite`.
   *
   * @param port A write port.
   * @param message The payload. The options may stand beside it.
   * @param options How to send it.
   * @throws AfdxError `bad-value`, `too-long`, `queue-full` or `disabled`; with `wait`, `messages-lost` if it left on no bus.
   * @example
   * await board.send('ALT', { signals: { alt: 35000 } });
   * await board.send('LOG', { data: Uint8Array.of(1, 255), wait: true });
   */
  send(port: string, message: Payload & SendOptions, options?: SendOptions): Promise<SendResult>;

  /**
   * Takes the next message of a queue, or gives a sampling port's current value. If the queue had overflowed, the
   * message's `lost` says by how many.
   *
   * @param port A read port, or several, of which the one with the earliest message is read.
   * @param options How long to wait, and how old a value may be.
   * @throws AfdxError `timeout` if nothing comes.
   * @example
   * const { signals } = await board.recv('ALT', { timeoutMs: 500 });
   */
  recv(port: string | readonly string[], options?: RecvOptions): Promise<MessageRecord>;

  /**
   * Messages in the order of arrival. A queued message that has not been yielded stays in its port, however the loop ends.
   *
   * @param ports Read ports: all of them by default.
   * @param options When to end. With no limit, the loop goes on until you leave it.
   * @throws AfdxError `timeout`; `config-replaced` after a push; `messages-lost` on reaching a limit, if a queue had overflowed.
   * @example
   * for await (const { data } of board.messages(['LOG'], { durationMs: 1000 })) console.log(data.length);
   */
  messages(
    ports?: string | readonly string[],
    options?: MessagesOptions,
  ): AsyncGenerator<MessageRecord, void, undefined>;

  /**
   * Checks a port for a payload, signal values, a period or silence. An expectation that is not met resolves with
   * `ok: false`, so assert on that. A queue is consumed up to the match, or until the check fails or is aborted. A sampling
   * value counts only if it arrives after this call, or within `maxAgeMs` before it. So give the stimulus as `after`, which also
   * times the reaction, or else call this before the stimulus and await it after.
   *
   * @param port A read port.
   * @param expectation What should come. By default, any message.
   * @throws AfdxError `disabled` if the port could not receive, since that says nothing of the sender.
   * @example
   * const check = board.expect('ALT', { signal: ['alt>30000'], withinMs: 500 });
   * await board.send('ALT', { signals: { alt: 35000 } });
   * const { ok, saw } = await check;
   * assert(ok, saw);
   */
  expect(port: string, expectation?: ExpectOptions): Promise<ExpectResult>;

  /**
   * Replaces the board's configuration. Queued messages, faults and any simulation are dropped, and sequence numbers restart at 0.
   *
   * @param config A path, or what `loadConfig` gave.
   * @param options Whether to enable the board.
   * @example
   * await board.push('bench.xml', { enable: true });
   */
  push(config: Config | string, options?: PushOptions): Promise<PushResult>;

  /**
   * Starts the board, or only some ports, VLs or buses.
   *
   * @param options What to start.
   * @example
   * await board.enable({ vl: 100, bus: 'A' });
   */
  enable(options?: EnableOptions): Promise<EnableResult>;

  /**
   * Stops the board, or only some ports, VLs or buses. Queued messages and sequence numbers are kept.
   *
   * @param options What to stop.
   * @example
   * await board.disable({ ports: ['ALT'] });
   */
  disable(options?: DisableOptions): Promise<EnableResult>;

  /**
   * The board's counters for each bus.
   *
   * @param options `clear` zeroes them after reading.
   * @example
   * const { A, B } = await board.stats();
   * assert.equal(A.intg_drop, 0);
   */
  stats(options?: { clear?: boolean } & Abortable): Promise<Stats>;

  /**
   * Each port's state, waiting messages and overflows.
   *
   * @param options Only some `ports`, in both directions. With `vl`, those VLs' own handles and states too, and their ports.
   * @example
   * const { ports } = await board.status({ ports: 'LOG' });
   */
  status(
    options?: { ports?: string | readonly string[]; vl?: number | readonly number[] } & Abortable,
  ): Promise<StatusResult>;

  readonly fault: Faults;

  readonly sim: Sim;

  /**
   * Snapshots of read ports' latest values, with their age, rate and status. It takes nothing from any port.
   *
   * @param ports Names or patterns: every read port by default.
   * @param options How often, and when to end.
   * @example
   * for await (const { ports } of board.watch('FCU_*', { count: 1 })) assert(ports.every(({ stale }) => !stale));
   */
  watch(ports?: string | readonly string[], options?: WatchOptions): AsyncGenerator<Snapshot, void, undefined>;

  /**
   * Carries UDP between local programs and a pair of SAP ports, until it is closed.
   *
   * @param writePort The SAP port that sends to the unit.
   * @param readPort The SAP port that hears it.
   * @param options `to`, for local clients to reach a unit, or `forward`, for a unit to reach a local server.
   * @example
   * const bridge = await board.bridge('ASK', 'ANSWERS', { to: '10.1.2.1:69' });
   * await promisify(execFile)('curl', ['-O', `tftp://${bridge.address}/load.bin`]);
   * await bridge.close();
   */
  bridge(writePort: string, readPort: string, options: BridgeOptions): Promise<Bridge>;

  /**
   * Ends the calls that are under way, which reject with `usage`, and lets the program end. The board itself runs on.
   *
   * @example
   * afterAll(() => board.close());
   */
  close(): Promise<void>;
}

export interface ConnectOptions extends Abortable {
  /** The IOM, as HOST[:PORT]. By default, AFDX_HOST or else 127.0.0.1:6334. */
  host?: string;
  /** The board within it. By default, AFDX_DEV or else 0. */
  dev?: number;
}
