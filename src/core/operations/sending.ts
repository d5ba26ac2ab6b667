import type { Board, SendRequest } from '../board/board.js';
import type { PortEntry, PortGlance } from '../board/reports.js';
import type { Capability } from '../board/schemas.js';
import type { Direction } from '../config/model.js';
import { configReplaced } from '../end-system/table.js';
import { bystandersOf, undoneStatusWarning } from '../signals/injected-status.js';
import { AfdxError } from '../support/errors.js';
import { parseHex } from '../support/values.js';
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

  /** Throws if a configuration was pushed. A push gives every port a new handle, so checking one port is enough. */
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
  if (capabilities.includes(capability)) return;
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

const canPeek = new WeakMap<Board, boolean>();

/** The payloads that write ports hold now. The list is empty for an IOM of version 1.0, which cannot report them. */
export async function peekIfAble(board: Board, ports: readonly PortEntry[]): Promise<PortGlance[]> {
  if (ports.length === 0) return [];
  if (!canPeek.has(board)) canPeek.set(board, (await board.info()).capabilities.includes('peek'));
  return canPeek.get(board) ? board.peek(ports.map(({ handle }) => handle)) : [];
}

/** Warns if a message would overwrite an injected functional status, or if a VMap would overwrite a status that the message sets. */
export async function warnOfStatuses(
  board: Board,
  port: PortEntry,
  { data, mask, statusOf }: Outgoing,
  onWarning: ((message: string) => void) | undefined,
): Promise<void> {
  if (!mask || !onWarning) return;
  const patch = { data, mask, statusOf };
  if (!statusOf && bystandersOf(port.signals, patch).length === 0) return;
  const [now] = await peekIfAble(board, [port]);
  const undone = now?.data && undoneStatusWarning(port, patch, parseHex(now.data), now.injected);
  if (undone) onWarning(undone);
  if (statusOf && now?.mapped)
    onWarning(
      `a VMap also writes port ${port.port}, and its next payload will replace this status: give the status to "afdx vmap run", or end that first`,
    );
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
 * Waits for a message to be transmitted, and gives that time by the board's clock. Throws if the port stops running, or if
 * any message since `firstTicket` went out on no bus.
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

/** Waits until a sampling port has transmitted its value, has stopped, or has had the value replaced by another writer. */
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
