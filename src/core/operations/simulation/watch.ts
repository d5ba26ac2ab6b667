import type { Board } from '../../board/board.js';
import type { PortEntry, PortGlance } from '../../board/reports.js';
import type { PortState } from '../../end-system/table.js';
import { flawCodes } from '../../frame/problems.js';
import type { SignalStatus } from '../../signals/signal.js';
import { readSignals, valuesAsInJson } from '../../signals/values.js';
import { round } from '../../support/values.js';
import { sleep } from '../../support/waiting.js';
import { readPorts } from '../receiving.js';
import { requireCapability } from '../sending.js';

/** A port as `watch` shows it. The fields that a message has too are named as they are there. */
export interface WatchedPort {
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

export interface Snapshot {
  /** Unix seconds, by the client's clock. */
  time: number;
  ports: WatchedPort[];
}

const STALE_PERIODS = 3;
/** For a port whose period is neither configured nor measured yet. */
const STALE_UNKNOWN_MS = 1000;
const RATE_WINDOW_US = 2e6;
/** The first snapshot waits this long at most, so that it has rates. */
const FIRST_WAIT_MS = 250;

/** What has been seen of one port. */
class PortHistory {
  /** Counts of messages with the times of their latest, reaching back just past the window. */
  private readonly marks: { messages: number; timeUs: number }[] = [];
  private before: WatchedPort | undefined = undefined;

  constructor(private readonly port: PortEntry) {}

  take(glance: PortGlance): WatchedPort {
    const { port, vl } = this.port;
    const { state, messages, data, flaws = 0 } = glance;
    const now: WatchedPort = {
      port,
      vl,
      state,
      messages,
      ...this.timing(glance),
      data,
      ...this.values(data),
      problems: flaws ? flawCodes(flaws) : undefined,
      changed: [],
    };
    const { before = now } = this;
    const differs = (name: string): boolean =>
      !Object.is(now.signals?.[name], before.signals?.[name]) ||
      now.signalStatus?.[name] !== before.signalStatus?.[name];
    if (data !== before.data)
      now.changed = this.port.signals.length > 0 ? this.port.signals.map(({ name }) => name).filter(differs) : ['data'];
    return (this.before = now);
  }

  private timing({ messages, timeUs, ageMs, data }: PortGlance): Pick<WatchedPort, 'ageMs' | 'rateHz' | 'stale'> {
    const { marks, port } = this;
    if (timeUs === undefined || ageMs === undefined)
      return { stale: data === undefined ? port.type === 'sampling' : undefined };
    if (marks.at(-1)?.messages !== messages) marks.push({ messages, timeUs });
    while (marks.length > 2 && timeUs - (marks[1]?.timeUs ?? 0) >= RATE_WINDOW_US) marks.shift();
    const [first = { messages, timeUs }] = marks;
    const gapMs = first.timeUs < timeUs ? (timeUs - first.timeUs) / 1000 / (messages - first.messages) : undefined;
    const periodMs = port.periodMs || gapMs;
    const quiet = ageMs > (periodMs === undefined ? STALE_UNKNOWN_MS : STALE_PERIODS * periodMs);
    // A rate across a silence would be true of neither side of it.
    if (quiet && port.periodMs) marks.length = 0;
    const stopped = gapMs === undefined ? quiet : ageMs > STALE_PERIODS * gapMs;
    return { ageMs, rateHz: stopped ? 0 : gapMs && round(1000 / gapMs, 2), stale: quiet && port.type === 'sampling' };
  }

  private values(data: string | undefined): Partial<WatchedPort> {
    const { signals } = this.port;
    if (data === undefined || signals.length === 0) return {};
    const found = readSignals(signals, Buffer.from(data, 'hex'));
    return {
      signals: valuesAsInJson(found.signals),
      signalStatus: found.signalStatus,
      signalLabels: found.signalLabels ?? {},
      units: Object.fromEntries(signals.flatMap(({ name, unit }) => (unit === undefined ? [] : [[name, unit]]))),
      outOfRange: found.outOfRange ?? [],
    };
  }
}

export interface Watching {
  intervalMs: number;
  count?: number;
  durationMs?: number;
  signal: AbortSignal;
}

/** Gives `show` a snapshot of read ports each interval, until a limit is reached or it returns true. It takes nothing from them. */
export async function watchPorts(
  board: Board,
  names: string[],
  options: Watching,
  show: (snapshot: Snapshot, ports: PortEntry[]) => Promise<boolean>,
): Promise<void> {
  const { intervalMs, count = Infinity, durationMs = Infinity, signal } = options;
  await requireCapability(board, 'peek', 'watching');
  const ports = await readPorts(board, names);
  const histories = ports.map((port) => new PortHistory(port));
  const look = async (): Promise<Snapshot> => {
    const glances = await board.peek(ports.map(({ handle }) => handle));
    return { time: Date.now() / 1000, ports: glances.flatMap((glance, i) => histories[i]?.take(glance) ?? []) };
  };
  await look();
  const endMs = performance.now() + durationMs;
  let dueMs = performance.now() + Math.min(intervalMs, FIRST_WAIT_MS, durationMs);
  for (let shown = 0; shown < count && (shown === 0 || dueMs <= endMs); shown++) {
    await sleep(dueMs - performance.now(), signal);
    if (signal.aborted || (await show(await look(), ports))) return;
    dueMs = Math.max(dueMs + Math.max(10, intervalMs), performance.now());
  }
}
