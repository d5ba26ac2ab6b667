import type { Board } from '../board/board.js';
import type { PortEntry, PortGlance } from '../board/reports.js';
import { bystandersOf, undoneStatusWarning } from '../signals/injected-status.js';
import { parseHex } from '../support/values.js';
import type { Outgoing } from './sending.js';

const canPeek = new WeakMap<Board, boolean>();

/** What write ports hold now. An IOM of version 1.0 cannot say, and gives nothing. */
export async function peekIfAble(board: Board, ports: readonly PortEntry[]): Promise<PortGlance[]> {
  if (ports.length === 0) return [];
  if (!canPeek.has(board)) canPeek.set(board, (await board.info()).capabilities.includes('peek'));
  return canPeek.get(board) ? board.peek(ports.map(({ handle }) => handle)) : [];
}

/** Before a message is sent: warns if it would undo an injected status, or if a VMap would undo a status that it gives. */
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
