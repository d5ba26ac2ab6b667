// Made by "npm run docs". Change the source, not this file.

declare const BIT_NUMBERINGS: readonly ['lsb0', 'lsb1', 'msb0', 'msb1'];
declare const BUS_NAMES: readonly ['A', 'B'];
declare const BUS_SELECTIONS: readonly ['A', 'B', 'AB'];
declare const DIRECTIONS: readonly ['read', 'write'];
declare const EVENTS: {
  readonly 'sender-reset': 'the sender restarted its SNs from 0';
};
declare const EXIT_STATUS: {
  readonly 'invalid-config': 1;
  readonly 'messages-lost': 1;
  readonly usage: 2;
  readonly 'bad-value': 2;
  readonly 'bad-hex': 2;
  readonly 'bad-record': 2;
  readonly 'bad-capture': 2;
  readonly 'cannot-read': 2;
  readonly 'cannot-write': 2;
  readonly 'sdk-unusable': 2;
  readonly 'out-of-memory': 2;
  readonly 'no-iom': 3;
  readonly 'foreign-iom': 3;
  readonly 'iom-lost': 3;
  readonly 'bad-reply': 3;
  readonly 'cannot-listen': 3;
  readonly 'cannot-open-interface': 3;
  readonly 'no-native-support': 3;
  readonly 'unknown-board': 4;
  readonly 'unknown-port': 4;
  readonly 'unknown-vl': 4;
  readonly 'wrong-port': 4;
  readonly 'not-configured': 4;
  readonly 'config-replaced': 4;
  readonly disabled: 4;
  readonly 'too-long': 4;
  readonly 'queue-full': 4;
  readonly 'vl-busy': 4;
  readonly 'limit-reached': 4;
  readonly unsupported: 4;
  readonly 'bad-request': 4;
  readonly 'library-error': 4;
  readonly timeout: 5;
  readonly internal: 70;
};
declare const FLAW_CODES: (
  | 'bad-fcs'
  | 'bad-icmp-checksum'
  | 'bad-ip-address'
  | 'bad-ip-checksum'
  | 'bad-ip-header'
  | 'bad-length'
  | 'bad-protocol'
  | 'bad-src-mac'
  | 'bad-udp-checksum'
  | 'broken-fragment'
  | 'bus-mismatch'
  | 'link-error'
  | 'no-sn'
  | 'no-vl'
  | 'not-ip'
  | 'over-lmax'
  | 'over-port-size'
  | 'oversize'
  | 'runt'
  | 'sequence-error'
  | 'snapped'
  | 'unexpected-fragments'
  | 'wrong-bus'
)[];
declare const PORT_STATES: readonly ['running', 'port-disabled', 'vl-disabled', 'bus-disabled', 'board-disabled'];
declare const PORT_TYPES: readonly ['sampling', 'queuing', 'sap', 'icmp'];
declare const RULE_CODES: (
  | 'bad-fcs'
  | 'bad-icmp-checksum'
  | 'bad-ip-address'
  | 'bad-ip-checksum'
  | 'bad-ip-header'
  | 'bad-length'
  | 'bad-protocol'
  | 'bad-reset'
  | 'bad-src-mac'
  | 'bad-udp-checksum'
  | 'bag-jitter'
  | 'bag-violation'
  | 'broken-fragment'
  | 'bus-lossy'
  | 'bus-mismatch'
  | 'bus-outage'
  | 'capture-cut'
  | 'capture-damaged'
  | 'capture-drops'
  | 'capture-unread'
  | 'clock-offset'
  | 'config-mismatch'
  | 'copies-differ'
  | 'duplicate-frame'
  | 'frame-lost'
  | 'frame-missing'
  | 'hidden-trailer'
  | 'link-error'
  | 'mac-ip-mismatch'
  | 'message-cut'
  | 'multicast-mismatch'
  | 'no-afdx'
  | 'no-sn'
  | 'no-time'
  | 'no-vl'
  | 'not-ip'
  | 'over-lmax'
  | 'over-port-size'
  | 'oversize'
  | 'period'
  | 'port-absent'
  | 'port-late'
  | 'port-silent'
  | 'runt'
  | 'sequence-error'
  | 'short-message'
  | 'skew-max'
  | 'snapped'
  | 'time-order'
  | 'unexpected-fragments'
  | 'unknown-port'
  | 'unknown-vl'
  | 'wrong-bus'
  | 'wrong-source'
)[];
declare const SIGNAL_TYPES: (
  | 'bcd16'
  | 'bcd24'
  | 'bcd32'
  | 'bcd8'
  | 'bool'
  | 'char'
  | 'float32'
  | 'float64'
  | 'int16'
  | 'int24'
  | 'int32'
  | 'int40'
  | 'int48'
  | 'int56'
  | 'int64'
  | 'int8'
  | 'opaque'
  | 'string'
  | 'uint16'
  | 'uint24'
  | 'uint32'
  | 'uint40'
  | 'uint48'
  | 'uint56'
  | 'uint64'
  | 'uint8'
)[];
declare const SPEEDS_MBPS: readonly [10, 100, 1000];
declare const STATUS_BYTES: {
  readonly 'no-data': 0;
  readonly normal: 3;
  readonly 'functional-test': 12;
  readonly 'no-computed-data': 48;
};
/**
 * A failure that a user can act on: the message names the cause, and the hint the next step. The code is stable.
 *
 * @example
 * await board.recv('LOG').catch((error) => {
 *   if (!(error instanceof AfdxError && error.code === 'timeout')) throw error;
 * });
 */
export declare class AfdxError extends Error {
  readonly code: ErrorCode;
  readonly hint: string;
  readonly name = 'AfdxError';
  constructor(code: ErrorCode, message: string, hint: string);
}
/**
 * Measures a capture's load, and the rate, jitter, skew and losses of each VL, as `afdx pcap stats` does.
 *
 * @param files One or more captures, which are merged by time.
 * @param options A configuration, for names and BAGs.
 * @throws AfdxError `cannot-read`, `bad-capture` or `invalid-config`.
 * @example
 * const { vls } = await captureStats(['bus.pcapng']);
 * for (const { vl, jitterUs } of vls) console.log(vl, jitterUs);
 */
export declare function captureStats(
  files: string | readonly string[],
  options?: CaptureFileOptions,
): Promise<CaptureStats>;
/**
 * Judges a capture against ARINC 664 and a configuration, as `afdx pcap check` does. A capture that fails resolves with
 * `ok: false`. `notJudged` says which rules could not be applied.
 *
 * @param files One or more captures, which are merged by time.
 * @param options A configuration, and the findings to allow.
 * @throws AfdxError `cannot-read`, `bad-capture` or `invalid-config`.
 * @example
 * const { ok, violations } = await checkCapture(['bus.pcapng'], { config: await loadConfig('bench.xml') });
 */
export declare function checkCapture(
  files: string | readonly string[],
  options?: CheckCaptureOptions,
): Promise<CaptureVerdict>;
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
export declare function connect(options?: ConnectOptions): Promise<AfdxBoard>;
/**
 * Reads an Ethernet frame. Any bytes give a record: one that is malformed has `problems`, and one that is not addressed
 * to a VL has `afdx: false`.
 *
 * @param frame The bytes from the destination MAC on.
 * @param options Whether it has an FCS.
 * @example
 * const { vl, sn, data, problems } = decodeFrame(frame);
 */
export declare function decodeFrame(frame: Uint8Array, options?: DecodeFrameOptions): FrameRecord;
/**
 * Builds an Ethernet frame, padded and with its sequence number. It has no FCS, which a network card adds.
 *
 * @param fields Its addresses and its payload.
 * @throws AfdxError `too-long` for a payload that would need fragments.
 * @example
 * const frame = encodeFrame({ vl: 100, bus: 'A', sn: 1, src: '10.1.1.1', srcPort: 1, dstPort: 2, data: Uint8Array.of(7) });
 */
export declare function encodeFrame(fields: FrameFields): Uint8Array;
/**
 * Reads and validates a configuration. Wherever a Config is taken, so is a path, but this reads the file only once.
 *
 * @param path A file in any format that `afdx config validate` reads.
 * @param options The link's speed, and how to read a spreadsheet.
 * @throws AfdxError `invalid-config`, which names the first error and its line, or `cannot-read`.
 * @example
 * const config = await loadConfig('bench.xml');
 * const ports = config.vls.flatMap((vl) => vl.ports.map(({ port }) => port));
 */
export declare function loadConfig(path: string, options?: LoadConfigOptions): Promise<Config>;
/**
 * The messages that a capture's frames deliver, as `afdx pcap decode --messages` lists them.
 *
 * @param files One or more captures, which are merged by time.
 * @param options `messages: true`, a configuration, and filters.
 * @throws AfdxError `cannot-read`, or `bad-capture` after all the records from before the damage.
 * @example
 * for await (const { time, signals } of readCapture(['bus.pcapng'], { messages: true, config: 'bench.xml', port: 'ALT' }))
 *   console.log(time, signals?.alt);
 */
export declare function readCapture(
  files: string | readonly string[],
  options: ReadCaptureOptions & {
    messages: true;
  },
): AsyncGenerator<MessageRecord, void, undefined>;
/**
 * A capture's frames, as `afdx pcap decode` lists them. The files are streamed, so they may be of any size.
 *
 * @param files One or more captures, which are merged by time.
 * @param options A configuration, and filters.
 * @throws AfdxError `cannot-read`, or `bad-capture` after all the records from before the damage.
 * @example
 * for await (const { frame, problems } of readCapture(['bus.pcapng'], { errors: true })) console.log(frame, problems);
 */
export declare function readCapture(
  files: string | readonly string[],
  options?: ReadCaptureOptions & {
    messages?: false;
  },
): AsyncGenerator<FrameRecord, void, undefined>;
/** Messages or frames, where `messages` is not known until the program runs. */
export declare function readCapture(
  files: string | readonly string[],
  options?: ReadCaptureOptions,
): AsyncGenerator<MessageRecord | FrameRecord, void, undefined>;
/**
 * Starts an IOM, as `afdx iom start` does. It runs in a process of its own, so it keeps time while yours is busy, and
 * it ends with your program if you have not stopped it.
 *
 * @param options Its boards, their configurations and their network.
 * @throws AfdxError `invalid-config`, `cannot-listen` or `cannot-open-interface`.
 * @example
 * const iom = await startIom({ configs: ['bench.xml'], record: 'run.pcapng' });
 * const board = await connect({ host: iom.host });
 */
export declare function startIom(options?: StartIomOptions): Promise<RunningIom>;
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
  stats(
    options?: {
      clear?: boolean;
    } & Abortable,
  ): Promise<Stats>;
  /**
   * Each port's state, waiting messages and overflows.
   *
   * @param options Only some `ports`, in both directions. With `vl`, those VLs' own handles and states too, and their ports.
   * @example
   * const { ports } = await board.status({ ports: 'LOG' });
   */
  status(
    options?: {
      ports?: string | readonly string[];
      vl?: number | readonly number[];
    } & Abortable,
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
export interface CaptureStats extends StatisticsReport {
  /** What makes the figures doubtful, such as a file that is cut short. */
  warnings: string[];
}
export interface CaptureVerdict {
  ok: boolean;
  frames: number;
  /** The first packet. */
  start?: number;
  violations: Violation[];
  notJudged: NotJudged[];
  events: VerdictEvent[];
  coverage: Coverage;
  /** What was assumed or left out in reading the files, such as a year. */
  remarks?: string[];
}
/** A valid configuration from `loadConfig`, with the fields of `config show --json`. It cannot be changed. */
export interface Config extends Readonly<ConfigSummary> {
  /** What `config validate` would warn of. */
  readonly warnings: Problem[];
}
export interface ConnectOptions extends Abortable {
  /** The IOM, as HOST[:PORT]. By default, AFDX_HOST or else 127.0.0.1:6334. */
  host?: string;
  /** The board within it. By default, AFDX_DEV or else 0. */
  dev?: number;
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
export interface ExpectResult extends Outcome {
  port: string;
  /** The expectation, in words. */
  expected: string;
  durationS: number;
}
/** One UDP message in one frame. */
export interface FrameFields {
  vl: number;
  bus: BusName;
  /** The sequence number: 0 after a reset, and then 1 to 255. */
  sn: number;
  /** The source address. Its middle two bytes go into the source MAC too. */
  src: string;
  srcPort: number;
  /** By default, the VL's multicast address. */
  dst?: string;
  dstPort: number;
  /** Up to 1471 bytes. */
  data: Uint8Array;
  /** The first four bytes of the destination MAC: 03:00:00:00 by default. */
  macPrefix?: string;
}
/** A frame, as `pcap decode --json` prints it. */
export interface FrameRecord extends TrafficRecord {
  /** Its number in the capture, from 1. */
  frame?: number;
  /** The whole frame's bytes, as captured. */
  length: number;
  fragment?: {
    id: number;
    offset: number;
    more: boolean;
  };
  /** Present on a packet that is not AFDX, with what it is. */
  afdx?: false;
  protocol?: string;
  daqbios?: string;
}
/** A message, as `recv --json` and `pcap decode --messages --json` print it. */
export interface MessageRecord extends TrafficRecord {
  /** Sampling reads: it had not been read since it arrived, and its age. */
  fresh?: boolean;
  ageMs?: number;
  /** How many messages this port lost to overflow before this one. */
  lost?: number;
}
export interface MessagesOptions extends RecvOptions {
  /** End after this many. If `durationMs` runs out first, the loop throws `timeout`. */
  count?: number;
  /** End after this long. */
  durationMs?: number;
  /** Told, as the loop ends, of losses that no message can report, as when a port was disabled for a while. */
  onWarning?: (message: string) => void;
}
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
/** A port's state. What a board cannot know is left out. */
export interface PortStatus extends PortIdentity {
  enabled: boolean;
  state: PortState;
  /** The messages that wait to be read or sent. */
  waiting?: number;
  depth?: number;
  /** Sampling read ports: the value has not been read since it arrived, and its age. */
  fresh?: boolean;
  ageMs?: number;
  /** The messages that it has received, or accepted for sending, since the push. */
  messages?: number;
  overflows?: number;
  /** `aevent tail` is taking its messages. */
  tailed?: boolean;
  /** UEI boards: the library's own status. */
  statusWord?: number;
  /** UEI boards: it is disabled only because `sim stop` has no other way there to end its repeats. */
  simStopped?: boolean;
  /** Read ports: the frames of its VL that were dropped since the push, and the counter of the latest. Second copies do not count. */
  drops?: number;
  lastDrop?: string;
  /** Read ports: the messages that came for it while it was disabled. */
  missed?: number;
  /** Read ports: the messages that have begun to arrive, and still lack a fragment. */
  partial?: number;
  /** Read ports: for how long some bus of its VL has been enabled and had a link, without a break. */
  listeningMs?: number;
}
export interface RecvOptions extends Abortable {
  /** The longest wait for a message: for `recv`, 1000 or two of the port's periods if that is longer, and no limit for `messages`. */
  timeoutMs?: number;
  /** Skip the value that a sampling port has now, and wait for a new one. */
  fresh?: boolean;
  /** Skip that value if it is older than this. */
  maxAgeMs?: number;
}
/** A running IOM: the process that holds the boards. */
export interface RunningIom extends Readonly<Started> {
  /**
   * Gives queued messages up to 10 s to leave, closes the recording, and waits for the process to end. A second call
   * gives the result of the first.
   *
   * @param options Aborting ends the wait, but not the stopping.
   * @throws AfdxError `messages-lost` if messages were still queued, or `iom-lost` if the IOM had crashed.
   * @example
   * afterAll(() => iom.stop());
   */
  stop(options?: Abortable): Promise<void>;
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
export interface Snapshot {
  /** Unix seconds, by the client's clock. */
  time: number;
  ports: WatchedPort[];
}
export interface StartIomOptions extends Abortable {
  /** One for each board, from board 0 on. Those boards start enabled. */
  configs?: readonly (Config | string)[];
  /** Start every periodic write port of those boards too, as `board.sim.start` does. */
  sim?: boolean;
  /** How many software boards share the virtual network: 2, or one for each configuration. */
  boards?: number;
  /** Where to listen, as ADDR:PORT. By default, a free port on loopback. */
  listen?: string;
  /** Record both buses to this pcapng file. It is whole once `stop` has resolved. */
  record?: string;
  /** Run one board on real Ethernet, with its buses on these interfaces. */
  busA?: string;
  busB?: string;
  /** Drive the boards of this UEI chassis. */
  uei?: string;
  /** The link rate in Mbit/s: 100 by default. */
  speed?: Speed;
  /** The first four bytes of destination MACs: 03:00:00:00 by default. */
  macPrefix?: string;
}
/** A board's counters for each bus, by the names in docs/tables.md. */
export interface Stats {
  A: Record<string, number>;
  B: Record<string, number>;
  /** The board's clock, in Unix seconds. */
  time: number;
  links: {
    A: LinkState;
    B: LinkState;
  };
  timing?: {
    /** Calculated from the configuration, for the end system with the largest bound. */
    boundUs?: number;
    /** Measured, from when each frame could have left to when it had. */
    latenessUs?: {
      p50: number;
      p99: number;
      max: number;
    };
    frames: number;
    realtime: boolean;
  };
  /** How many faults are set. */
  faults?: number;
}
export interface Violation {
  code: RuleCode;
  severity: Severity;
  about: 'equipment' | 'capture';
  vl?: number;
  bus?: BusName;
  port?: string;
  /** The interfaces, when the VL was captured in several places. */
  tap?: string;
  count: number;
  firstFrame?: number;
  firstTime?: number;
  lastTime?: number;
  /** About the first occurrence. */
  message: string;
  remedy: string;
  /** The rule whose finding this one only follows from. */
  cause?: RuleCode;
  /** `--allow` names it or its cause, so it fails nothing. */
  allowed?: true;
}
export type ErrorCode = keyof typeof EXIT_STATUS;
export type RuleCode = (typeof RULE_CODES)[number];
interface Abortable {
  /** When it aborts, the call rejects with its reason, and takes no further message. */
  signal?: AbortSignal;
}
interface Bins {
  start: number;
  width: number;
  values: number[];
}
interface Bridge {
  /** Where it listens, or forwards to, as ADDR:PORT. */
  readonly address: string;
  /**
   * Ends the bridge, and says what it carried. It rejects if the bridge had ended with an error, as after a push.
   *
   * @example
   * const { dropped } = await bridge.close();
   */
  close(): Promise<BridgeSummary>;
}
interface BridgeOptions extends Abortable {
  /** Where local clients send, as ADDR:PORT: a free port on loopback by default. */
  listen?: string;
  /** The unit's address, as IP:PORT. With `forward`, where answers go if not to the sender. */
  to?: string;
  /** The local server that the unit is to reach, as ADDR:PORT. */
  forward?: string;
  /** Told once of each cause for which a message was dropped. */
  onWarning?: (message: string) => void;
}
interface BridgeSummary {
  toUnit: number;
  fromUnit: number;
  dropped: number;
}
interface BusReport {
  frames: number;
  lost: number;
  meanMbps: number;
  peakMbps: number;
}
interface CaptureFileOptions extends Abortable {
  /** For names, limits and signals: a path, or what `loadConfig` gave. */
  config?: Config | string;
  /** Whether frames end in an FCS. By default, that is worked out for each interface. */
  fcs?: boolean;
  /** The first four bytes of destination MACs: 03:00:00:00 by default. */
  macPrefix?: string;
  /** Leave out a frame that comes again within 100 µs on one interface, as from a mirror port. */
  dedupe?: boolean;
  /** Remove the offset and drift between the files' clocks. */
  align?: boolean;
  /** How many bytes a tap adds to each frame, with no FCS before them. */
  trailer?: number;
  /** The year, for a chapter 10 file whose times have none. */
  year?: number;
  /** Only these interfaces or channels, by name or number. */
  interface?: string | readonly string[];
  /** Only from this time, and before that one: since the first packet, as in '1.5s', or an ISO time. */
  from?: string;
  to?: string;
  /** Only these VLs, or these ports of the configuration. */
  vl?: number | readonly number[];
  port?: string | readonly string[];
  /** Told what the command would warn of, such as a file that is cut short, or a column that is not understood. */
  onWarning?: (message: string) => void;
}
interface CheckCaptureOptions extends CaptureFileOptions {
  /** Fail on warnings too. */
  strict?: boolean;
  /** Findings that fail nothing, each as CODE or CODE:VL. */
  allow?: string | readonly string[];
  /** Fail unless every port of the configuration appears. */
  requireAll?: boolean;
  /** AB says that both buses were tapped throughout. A or B judges only that bus. */
  bus?: BusSelection;
}
interface ConfigSummary {
  name?: string;
  speedMbps: number;
  /** The bandwidth that the enabled VLs reserve. */
  load: {
    direction: Direction;
    bus: BusName;
    mbps: number;
    percent: number;
  }[];
  /** The end systems that the board plays, each with ARINC 664's bound on its jitter. */
  endSystems: {
    endSystem: string;
    vls: number;
    jitterBoundUs: number;
  }[];
  vls: VlSummary[];
}
interface Coverage {
  vls: number;
  vlsSeen: number;
  ports: number;
  portsSeen: number;
}
interface DecodeFrameOptions {
  /** Whether the frame ends in an FCS. By default, that is worked out from its bytes. */
  fcs?: boolean;
  /** The first four bytes of destination MACs: 03:00:00:00 by default. */
  macPrefix?: string;
}
interface DisableOptions extends Abortable {
  ports?: string | readonly string[];
  vl?: number | readonly number[];
  /** Only this bus: of the board, or with `vl`, of those VLs. */
  bus?: BusSelection;
}
interface EnableOptions extends DisableOptions {
  /** Change the link rate, in Mbit/s. */
  speed?: Speed;
}
interface EnableResult {
  enabled: boolean;
  ports: string[];
  vls: number[];
  /** The buses on which the board itself now runs: AB, A, B, or empty if it is disabled. */
  boardBuses: string;
}
interface Expectation {
  /** The whole payload. On a sampling port, the zeros that fill it may be left out. */
  data?: Uint8Array;
  /** The same, as UTF-8. */
  text?: string;
  /** Conditions such as `alt>=35000`, which must all hold in one message. */
  conditions?: readonly string[];
  /** Conditions on functional statuses, such as `alt=no-computed-data`. */
  status?: string | readonly string[];
  /** A stimulus to send, and to time the match from: `PORT=HEX`, or `PORT.SIGNAL=VALUE` for signals of one port. */
  after?: string | readonly string[];
  /**
   * How long to watch before the stimulus, for a match that comes without it. By default, a sampling port needs only its
   * latest value, and a queue is watched for `withinMs` and at least 1000.
   */
  baselineMs?: number;
  /** Every message in `forMs` must meet the conditions, and they must keep coming. */
  always?: boolean;
  /** How long to wait for a match: 1000, or two of the port's periods if that is longer. */
  withinMs?: number;
  /** Accept a message that came up to this long before the start, and no older one. With `always`, the longest silence. */
  maxAgeMs?: number;
  /** Every gap must be this long by the board's timestamps, or as near to it as the VL's BAG allows. */
  periodMs?: number;
  /** How far a gap may be off: a tenth of the period by default. */
  toleranceMs?: number;
  /** No message may come. */
  silent?: boolean;
  /** How long to watch with `periodMs`, `silent` or `always`: 1000, or five periods if that is longer. */
  forMs?: number;
}
interface Fault extends FaultEffects {
  vl: number;
  bus: BusName;
  /** The same seed hits the same frames. */
  seed: number;
  /** How long it lasts, and when the board will end it, in Unix seconds. */
  forMs?: number;
  until?: number;
}
interface FaultEffects {
  /** The probability that a frame is dropped. */
  drop?: number;
  /** That it is sent twice. */
  duplicate?: number;
  /** Every frame is held for this long, up to 10 s. */
  delayMs?: number;
  /** That its sequence number is far from the right one. */
  badSn?: number;
  /** That its IP header checksum is spoilt. */
  badChecksum?: number;
  /** That it is dropped, if it is a fragment. */
  dropFragment?: number;
  /** Each frame is repeated eight times a BAG until the next, for up to a second. */
  babble?: boolean;
  /** Each frame has this many bytes with its FCS, from 64 to 2000: its message is cut, or filled with zeros. */
  size?: number;
  /** The source MAC and IP addresses are those of another end system. */
  badSource?: boolean;
}
interface FaultOptions extends FaultEffects, Abortable {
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
interface Faults {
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
  clear(
    options?: {
      vl?: number | readonly number[];
      bus?: BusSelection;
    } & Abortable,
  ): Promise<FaultsResult>;
  /**
   * Lists the faults.
   *
   * @param options A signal.
   * @example
   * const { faults } = await board.fault.list();
   */
  list(options?: Abortable): Promise<FaultsResult>;
}
interface FaultsResult {
  /** All that are now in force. */
  faults: Fault[];
  /** The VLs that have just been reset. */
  reset?: number[];
}
interface Field {
  name: string;
  type: string;
  /** Bytes from the start of the payload. */
  offset: number;
  /** The lowest bit that it takes of the big-endian word at `offset`, 0 being the least significant. A bool's word has 32 bits. */
  bit?: number;
  /** For an integer that is a field of its word: how many bits it takes. */
  bits?: number;
  /** For opaque and char, the bytes; for string, the bytes of the area after the 16-bit length. */
  size?: number;
  scale?: number;
  bias?: number;
}
interface FlowReport {
  afdx: boolean;
  vl?: number;
  port?: string;
  protocol: 'udp' | 'icmp';
  src: string;
  srcPort?: number;
  dst: string;
  dstPort?: number;
  frames: number;
  messages: number;
  bytes: number;
  size?: Range;
  gapMs?: Range;
  jitterUs?: number;
  firstS: number;
  lastS: number;
}
interface LinkState {
  enabled: boolean;
  up?: boolean;
  /** The network card, on real Ethernet. */
  interface?: string;
}
interface LoadConfigOptions extends Abortable {
  /** The link rate in Mbit/s that its load must fit: 100 by default. */
  speed?: Speed;
  /** In a table of the whole network: the unit to be. */
  as?: string;
  /** In a table of the whole network: the unit to stand around, as all the others. */
  around?: string;
  /** What the columns with these titles hold, such as `{ Takt: 'period (ms)', Owner: 'ignore' }`. */
  columns?: Record<string, string>;
  /** The end that a sheet counts a word's bits from, and its first number: lsb0 by default. */
  bitNumbering?: BitNumbering;
}
interface NotJudged {
  rule: RuleCode;
  why: string;
  /** Left out when it holds for the whole capture. */
  vls?: number[];
}
interface Outcome {
  /** Whether the expectation was met. */
  ok: boolean;
  /** What came, in words. */
  saw: string;
  /** How many messages were looked at. */
  messages: number;
  /** Messages that the port had lost to overflow. Any such loss fails the check. */
  lost?: number;
  /** From when the stimulus left to when the match came, by the board's clock. It is given for a late match too. */
  reactionMs?: number;
}
interface PortEntry extends PortIdentity {
  vlHandle: number;
  /** The longest message that it takes. */
  size: number;
  periodMs?: number;
  bagMs?: number;
  icmpVl?: number;
  signals: Signal[];
}
interface PortIdentity {
  /** Its name, or VLID:PORTID if it has none. */
  port: string;
  vl: number;
  portId: number;
  /** A portid that is not a number. */
  portIdText?: string;
  direction: Direction;
  type: PortType;
  /** The board's number for it, until the next push. */
  handle: number;
}
interface PortSummary {
  /** Its name, or VLID:PORTID if it has none. */
  port: string;
  portId: number;
  portIdText?: string;
  type: PortType;
  enabled: boolean;
  /** The longest message that it takes. */
  size: number;
  /** As it is sent: rounded down to whole BAGs. */
  periodMs?: number;
  depth?: number;
  /** With * for a part that may be anything. */
  src?: string;
  srcPort?: number;
  dst: string;
  dstPort?: number;
  signals: Signal[];
}
interface Problem {
  file: string;
  /** In a workbook, the sheet's name. */
  sheet?: string;
  /** From 1. In a sheet, the row and the cell. */
  line: number;
  column: number;
  severity: 'error' | 'warning';
  code: string;
  message: string;
  hint: string;
  /** The other rows of a sheet that have the same problem. */
  alsoRows?: number[];
  /** A warning that values may be sent or decoded otherwise than the document means. */
  affectsValues?: true;
}
interface PushOptions extends Abortable {
  /** Enable the board too. Otherwise it is left disabled. */
  enable?: boolean;
  /** The link rate in Mbit/s: 100 by default. */
  speed?: Speed;
  /** Told if the push drops messages that were waiting to be sent. */
  onWarning?: (message: string) => void;
}
interface PushResult {
  enabled: boolean;
  ports: PortEntry[];
}
interface Range {
  min: number;
  mean: number;
  max: number;
}
interface ReadCaptureOptions extends CaptureFileOptions {
  /** Give what a receiver delivers, after integrity checking, redundancy management and reassembly. */
  messages?: boolean;
  /** Give the packets that are not AFDX too. */
  all?: boolean;
  bus?: BusSelection;
  /** Conditions on signals, such as `alt>35000` or `AIR.alt>35000`, which must all hold. */
  where?: string | readonly string[];
  src?: string | readonly string[];
  dst?: string | readonly string[];
  srcPort?: number | readonly number[];
  dstPort?: number | readonly number[];
  /** Only with these bytes in the payload. */
  contains?: Uint8Array;
  /** Only those with problems. */
  errors?: boolean;
}
interface SendResult {
  /** Left out for a stream of records, which each name their own. */
  port?: string;
  sent: number;
  /** The messages have left the board, and were not only queued. */
  transmitted?: true;
}
interface Signal extends Field {
  type: SignalType;
  unit?: string;
  /** The offset of the functional status byte, in which the sender says whether the value can be used. */
  status?: number;
  /** The range of its value, after scaling. */
  min?: number;
  max?: number;
  /** Names for some of its values, by their raw codes in decimal. */
  values?: Record<string, string>;
  /** Its value before anything has set it, as a user would type it. */
  initial?: string;
  /** How a simulation moves it, such as `ramp(0,100,10s)`. */
  generator?: string;
}
interface Sim {
  /**
   * Starts ports at their signals' initial values, with their generators. One that is simulated already goes on.
   *
   * @param options The ports, and generators for their signals.
   * @throws AfdxError `bad-value` for a wrong generator, and then nothing has started.
   * @example
   * await board.sim.start({ set: { 'AIR.alt': 'ramp(0,35000,60s)' } });
   */
  start(options?: SimStartOptions): Promise<SimulationResult>;
  /**
   * Stops periodic ports, so that they send nothing.
   *
   * @param options The ports.
   * @example
   * await board.sim.stop({ ports: 'AIR' });
   */
  stop(options?: SimStopOptions): Promise<SimulationResult>;
  /**
   * Lists the simulated ports and their generators.
   *
   * @param options A signal.
   * @example
   * const { ports } = await board.sim.list();
   */
  list(options?: Abortable): Promise<SimulationResult>;
}
interface SimStartOptions extends SimStopOptions {
  /** Generators or constants, as `{ 'AIR.alt': 'ramp(0,35000,60s)' }` or `['AIR.alt=ramp(0,35000,60s)']`. Each starts its port too. */
  set?: Record<string, number | bigint | boolean | string> | string | readonly string[];
  /** Told of ports that will send nothing, and of signals that start outside their range. */
  onWarning?: (message: string) => void;
}
interface SimStopOptions extends Abortable {
  /** Names or patterns: every periodic write port by default. */
  ports?: string | readonly string[];
}
interface SimulatedPort {
  port: string;
  vl: number;
  handle: number;
  periodMs: number;
  /** It sends only while this is `running`. */
  state: PortState;
  /** The signals that move. The others keep their values. */
  generators: {
    signal: string;
    generator: string;
  }[];
  /** UEI boards: why the host could not write its latest value. */
  failure?: string;
}
interface SimulationResult {
  /** All the ports that are now simulated. */
  ports: SimulatedPort[];
}
interface Started {
  /** Where it listens, as HOST:PORT. */
  host: string;
  pid: number;
  /** virtual, ethernet or uei. */
  backend: string;
  boards: number;
  warnings: string[];
}
interface StatisticsReport {
  /** AFDX frames; `packets` counts everything. */
  frames: number;
  messages: number;
  duplicates: number;
  integrityErrors: number;
  resets: number;
  /** Packets that the recorder says it dropped. They may be among the lost ones. */
  captureDrops: number;
  framesWithProblems: number;
  packets: number;
  otherPackets: number;
  bytes: number;
  start?: number;
  durationS: number;
  A: BusReport;
  B: BusReport;
  /** Mbit/s on the wire, preamble and gap included, in bins of `binS` from the start. */
  load: {
    binS: number;
    A: number[];
    B: number[];
    other: number[];
  };
  vls: VlReport[];
  flows: FlowReport[];
  /** Frames of flows past the limit, which are in the totals but in no entry of `flows`. */
  unlistedFlowFrames: number;
}
interface StatusResult {
  ports: PortStatus[];
  /** Only when VLs were asked for. */
  vls?: VlStatus[];
}
interface TrafficRecord {
  /** Unix seconds. For a message, this and its `bus` and `sn` are those of the frame that completed it. */
  time?: number;
  /** The port's name, where there is a configuration. */
  port?: string;
  vl?: number;
  bus?: BusName;
  /** The sequence number. */
  sn?: number;
  src?: string;
  srcPort?: number;
  dst?: string;
  dstPort?: number;
  /** The payload's length on the wire. `data` is shorter only if a capture cut it. */
  size: number;
  data: Uint8Array;
  /** For ICMP echo, in place of the UDP ports. */
  icmp?: {
    type: 'request' | 'reply';
    id: number;
    sequence: number;
  };
  /** By name. Integers of over 48 bits, NaN and the infinities are strings, and opaque bytes are hex. */
  signals?: Record<string, number | boolean | string>;
  signalStatus?: Record<string, SignalStatus>;
  /** The name of each value that has one, by signal. */
  signalLabels?: Record<string, string>;
  /** The signals whose values lie outside their min and max. */
  outOfRange?: string[];
  /** What is wrong with it, if anything. */
  problems?: FlawCode[];
}
interface VerdictEvent {
  code: keyof typeof EVENTS;
  vl: number;
  time: number;
  frame: number;
  /** How long the VL was quiet before it. */
  pauseMs?: number;
  /** More than 1 for the last event that is listed for a VL, which counts the rest too. */
  count: number;
}
interface VlReport {
  vl?: number;
  name?: string;
  /** The interfaces, when the VL was captured in several places. It then has an entry for each. */
  tap?: string;
  buses?: string;
  frames: number;
  bytes: number;
  messages: number;
  duplicates: number;
  integrityErrors: number;
  /** On the busier bus, over the whole capture. */
  framesPerSecond?: number;
  size?: Range;
  gapMs?: Range;
  bagMs?: number;
  bagInferred: boolean;
  jitterUs?: number;
  jitterBasisMs?: number;
  skewUs?: Range;
  A: {
    frames: number;
    lost: number;
  };
  B: {
    frames: number;
    lost: number;
  };
  /** Counted in each bus's `lost` too. */
  lostOnAll: number;
  /** The times that its sender restarted. */
  resets: number;
  histograms?: {
    gapUs?: Bins;
    skewUs?: Bins;
  };
}
interface VlStatus {
  vl: number;
  name?: string;
  direction: Direction;
  /** The board's number for it, until the next push. */
  handle: number;
  enabled: boolean;
  state: Exclude<PortState, 'port-disabled'>;
  /** The buses on which it runs now: AB, A, B, or empty. */
  buses: string;
  /** The handles of its ports. */
  ports: number[];
  /** Read VLs, as for their ports. */
  drops?: number;
  lastDrop?: string;
  /** UEI boards: the library's own status. */
  statusWord?: number;
}
interface VlSummary {
  vl: number;
  name?: string;
  direction: Direction;
  enabled: boolean;
  buses: BusSelection;
  bagMs?: number;
  lmax: number;
  /** The bandwidth that it reserves, and that as a share of the link. */
  mbps?: number;
  percent?: number;
  ports: PortSummary[];
}
interface WatchOptions extends Abortable {
  /** The time between snapshots: 1000 by default. */
  intervalMs?: number;
  count?: number;
  durationMs?: number;
}
interface WatchedPort {
  port: string;
  vl: number;
  state: PortState;
  /** How many messages have come since the push. */
  messages: number;
  /** Of the latest message. UEI boards know neither, nor whether a value is stale. */
  ageMs?: number;
  rateHz?: number;
  /** A sampling port has had nothing for three periods, or never had anything. */
  stale?: boolean;
  /** The latest payload, in hex. */
  data?: string;
  signals?: Record<string, number | boolean | string>;
  signalStatus?: Record<string, SignalStatus>;
  signalLabels?: Record<string, string>;
  units?: Record<string, string>;
  outOfRange?: string[];
  problems?: string[];
  /** The signals whose value or status differs from the snapshot before, or `data` for a port with none. */
  changed: string[];
}
type BitNumbering = (typeof BIT_NUMBERINGS)[number];
type BusName = (typeof BUS_NAMES)[number];
type BusSelection = (typeof BUS_SELECTIONS)[number];
type Direction = (typeof DIRECTIONS)[number];
type FlawCode = (typeof FLAW_CODES)[number];
type PortState = (typeof PORT_STATES)[number];
type PortType = (typeof PORT_TYPES)[number];
type Severity = 'error' | 'warning';
type SignalStatus = keyof typeof STATUS_BYTES | 'invalid';
type SignalType = (typeof SIGNAL_TYPES)[number];
type Speed = (typeof SPEEDS_MBPS)[number];

export {};
