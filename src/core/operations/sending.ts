import type { Board, SendRequest } from '../board/board.js';
import type { PortEntry } from '../board/reports.js';
import type { Capability } from '../board/schemas.js';
import type { Direction } from '../config/model.js';
import { configReplaced } from '../end-system/table.js';
import { AfdxError } from '../support/errors.js';
import { sleep } from '../support/waiting.js';
import { POLL_MS } from './follow.js';

export type Outgoing = Omit<SendRequest, 'waitMs'>;

export async function findPort(board: Board, name: string, direction: Direction): Promise<PortEntry> {
  const [port] = await board.ports({ names: [name], direction });
  if (!port)
    throw new AfdxError(
      'unknown-port',
      `the board has no ${direction} port ${name}`,
      'list the ports with "afdx status"',
    );
  return port;
}

/** Finds the write ports that a stream of records names. All of them come from one configuration. */
export class PortLookup {
  private readonly found = new Map<string, PortEntry>();

  constructor(private readonly board: Board) {}

  async find(name: string): Promise<PortEntry> {
    const known = this.found.get(name);
    if (known) return known;
    const port = await findPort(this.board, name, 'write').finally(() => this.requireUnchanged());
    this.found.set(name, port);
    return port;
  }

  /** A push gives every port a new handle, so one port is enough to tell. */
  async requireUnchanged(): Promise<void> {
    const [first] = this.found;
    if (!first) return;
    const now = await findPort(this.board, first[0], 'write').catch((error: unknown) => {
      if (error instanceof AfdxError && ['unknown-port', 'wrong-port', 'not-configured'].includes(error.code))
        return undefined;
      throw error;
    });
    if (now?.handle !== first[1].handle) throw configReplaced();
  }
}

export async function requireCapability(board: Board, capability: Capability, what: string): Promise<void> {
  const { capabilities, backend } = await board.info();
  if (!capabilities.includes(capability)) {
    // In this version, a software board can do everything, and a UEI board can simulate and be watched.
    if (backend !== 'uei' || ['sim', 'peek'].includes(capability))
      throw new AfdxError(
        'unsupported',
        `this IOM is too old for ${what} (${capability})`,
        'restart the IOM with this version of afdx',
      );
    throw new AfdxError(
      'unsupported',
      `the ${backend} back end cannot do ${what} (${capability})`,
      '"afdx devinfo" lists what it can do',
    );
  }
}

/** Sends one message, waiting up to `timeoutMs` for room in a full queue. Returns its ticket. */
export async function sendWhenRoom(
  board: Board,
  message: Outgoing,
  timeoutMs: number,
  signal: AbortSignal,
): Promise<number> {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    try {
      return await board.send({ ...message, waitMs: Math.max(0, Math.min(POLL_MS, deadline - performance.now())) });
    } catch (error) {
      if (!(error instanceof AfdxError && error.code === 'queue-full') || performance.now() >= deadline) throw error;
      signal.throwIfAborted();
    }
  }
}

/**
 * When the message left, by the board's clock. A port that stops running ends the wait with an error, and so
 * does any message since `firstTicket` that left on no bus.
 */
export async function waitUntilSent(
  board: Board,
  handle: number,
  ticket: number,
  signal: AbortSignal,
  firstTicket?: number,
): Promise<number> {
  for (;;) {
    const timeUs = await board.sent(handle, ticket, POLL_MS, firstTicket);
    if (timeUs !== undefined) return timeUs;
    signal.throwIfAborted();
  }
}

/** Waits for the value that a sampling port holds to leave, unless the port stops or another writer replaces it first. */
export async function waitForUnsentValue(board: Board, port: PortEntry, signal: AbortSignal): Promise<void> {
  let written: number | undefined;
  for (;;) {
    const [status] = await board.status({ names: [port.port], direction: 'write' });
    written ??= status?.messages;
    if (!status?.waiting || status.state !== 'running' || status.messages !== written) return;
    await sleep(2, signal);
    signal.throwIfAborted();
  }
}
