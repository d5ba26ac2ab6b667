// A check judges a window of the board's time, and a message counts if the board stamped it inside that window. The
// client's clock only says when to ask. With --within 500ms:
//
//     the board's time      0          300          500           700          900
//                           start      x=1 comes    the end       x=2 comes
//     a client that is held up from 200 to 900 is then given x=1, which counts, and x=2, which does not
//
// Whether the port could receive is judged in the same window: the board keeps the port's status as it was at the end.
import type { Board, Feed } from '../../board/board.js';
import type { PortEntry, PortStatus, TimedStatus } from '../../board/reports.js';
import type { ReadOptions, StatusTime } from '../../board/schemas.js';
import { isLateCopy } from '../../end-system/losses.js';
import type { Message } from '../../end-system/message.js';
import { configReplaced } from '../../end-system/table.js';
import { AfdxError } from '../../support/errors.js';
import { plural } from '../../support/words.js';
import { POLL_MS } from '../follow.js';
import type { Condition } from './conditions.js';
import type { Outcome } from './outcome.js';

/** What every check is run with. */
export interface CheckControl {
  signal: AbortSignal;
  /** Called once the check would see whatever arrives. */
  onWatching?: () => void;
  onWarning?: (message: string) => void;
}

/** One check of a read port. Only the content checks have conditions. */
export interface Check extends CheckControl {
  board: Board;
  port: PortEntry;
  conditions: Condition[];
}

/** On a board that keeps no status for a window, the time for a message that was stamped inside it to reach its port. */
const IN_TRANSIT_US = 50_000;
/** JSON has no Infinity, so a window with no end has one after thirty years. */
const LONGEST_MS = 1e12;

/** UEI's boards and the IOMs of earlier releases can only give their time and a port's status as they are now. */
async function statusAt(board: Board, query: StatusTime): Promise<TimedStatus> {
  try {
    return await board.statusAt(query);
  } catch (error) {
    if (!(error instanceof AfdxError && error.code === 'unsupported')) throw error;
  }
  const timeUs = (await board.stats(false)).time * 1e6 - (query.atUs === undefined ? 0 : IN_TRANSIT_US);
  const status = (await board.status({ direction: 'read' })).find(({ handle }) => handle === query.handle);
  if (!status) throw configReplaced();
  return { timeUs, status };
}

/** A port that is not running shows nothing about the sender, so this throws an error instead of failing the check. */
export function requireRunning(status: PortStatus): PortStatus {
  if (status.state === 'running') return status;
  throw new AfdxError(
    'disabled',
    `port ${status.port} cannot receive: its state is ${status.state}`,
    'enable it with "afdx enable"',
  );
}

/** A stretch of the board's time, in which one read port is judged. */
export class Window {
  /** Whether the board has said that all the messages of the window have reached their port. */
  isOver = false;
  /** The client's time when the board last reported its time. */
  private syncedAt = performance.now();

  private constructor(
    private readonly board: Board,
    readonly startUs: number,
    readonly forMs: number,
    /** The port's status when the window was opened, and as it was last seen. */
    readonly before: PortStatus,
    private latest: TimedStatus,
  ) {}

  /** The window starts now, or at `fromUs`, which has just passed. */
  static async open({ board, port }: Check, ms: number, fromUs?: number): Promise<Window> {
    const forMs = Math.min(ms, LONGEST_MS);
    const now = await statusAt(board, { handle: port.handle, keep: { fromUs, forMs } });
    return new Window(board, fromUs ?? now.timeUs, forMs, now.status, now);
  }

  /** How far into the window the board is by now, estimated with the client's clock. */
  get elapsedMs(): number {
    return (this.latest.timeUs - this.startUs) / 1000 + performance.now() - this.syncedAt;
  }

  /** How long to wait before asking the board again. */
  get waitMs(): number {
    return this.isOver ? 0 : Math.min(POLL_MS, Math.max(0, this.forMs - this.elapsedMs));
  }

  /** The port's status now, or as it was at the end if that has passed. */
  async status(): Promise<TimedStatus> {
    if (this.isOver) return this.latest;
    const atUs = this.startUs + 1000 * this.forMs;
    this.latest = await statusAt(this.board, { handle: this.before.handle, atUs });
    this.syncedAt = performance.now();
    this.isOver = this.latest.timeUs >= atUs;
    return this.latest;
  }
}

/**
 * Called with each message and its time in the window, which is negative before the start. Returning true ends the scan. With no
 * redundancy management, a port gets both copies of a message. `isCopy` marks the second, whose content counts but whose time does not.
 */
type MessageVisitor = (message: Message, atMs: number, isCopy: boolean) => boolean;

/** Reads one port for a check. It sees every message, and takes from a queue only those that have been judged. */
export class PortReader {
  private lost = 0;
  /** What has been read, and not yet judged. */
  private unjudged: Message[] = [];
  private newest: Message | undefined = undefined;

  private constructor(
    private readonly feed: Feed<Message>,
    private readonly bagMs: number | undefined,
    private readonly batch: number,
    private readonly signal: AbortSignal,
  ) {}

  /** Runs a check with a reader of its own. If the port had lost messages to overflow, the check fails. */
  static async run(
    { board, port, signal }: Check,
    options: Pick<ReadOptions, 'newOnly' | 'maxAgeMs'> & { batch?: number },
    judge: (reader: PortReader) => Promise<Outcome>,
  ): Promise<Outcome> {
    const { batch = 1, ...start } = options;
    const feed = await board.read({ handles: [port.handle], watch: true, ...start });
    const reader = new PortReader(feed, port.bagMs, port.type === 'sampling' ? Infinity : batch, signal);
    const outcome = await judge(reader).catch(async (error: unknown) => {
      await feed.close(false).catch(() => undefined);
      throw error;
    });
    const lost = reader.lost + (await feed.close(reader.unjudged.length === 0 || batch > 1));
    if (lost === 0) return outcome;
    return { ...outcome, ok: false, saw: `${outcome.saw}; ${plural(lost, 'message')} had been lost to overflow`, lost };
  }

  /** Calls `visit` with each message up to the window's end. Returns true if `visit` ended the scan before that. */
  async scan(window: Window, visit: MessageVisitor): Promise<boolean> {
    // A UEI board gives no timestamps, so its message is timed by the previous poll, which did not have it yet.
    for (let answeredMs = 0; ; answeredMs = window.elapsedMs) {
      if (this.unjudged.length === 0) {
        const { items, lost } = await this.feed.next(this.batch, window.waitMs);
        this.unjudged = items;
        this.lost += lost;
      }
      this.signal.throwIfAborted();
      if (this.unjudged.length === 0) {
        if (window.isOver) return false;
        if (window.elapsedMs >= window.forMs) await window.status();
      }
      for (let message = this.unjudged[0]; message; message = this.unjudged[0]) {
        const atMs = Number.isNaN(message.timeUs) ? answeredMs : (message.timeUs - window.startUs) / 1000;
        if (atMs > window.forMs) return false;
        this.unjudged.shift();
        const isCopy = isLateCopy(this.newest, message, this.bagMs);
        if (!isCopy) this.newest = message;
        if (visit(message, atMs, isCopy)) return true;
      }
    }
  }
}
