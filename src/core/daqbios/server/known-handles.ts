import type { HandleSource } from '../../end-system/handles.js';
import { configReplaced } from '../../end-system/table.js';

/**
 * How old the handles are that one client may hold. A handle is 16 bits on the wire, so after many pushes a stale one is
 * again some port's. The client is then refused until it has looked its ports up afresh.
 */
export class KnownHandles {
  /** For each board: the oldest configuration that the client has looked at, and whether it knows that one is gone. */
  private readonly boards = new Map<HandleSource, { configuredAt: number; told: boolean }>();

  /** The client is being given handles. One that has just `pushed` knows that its earlier ones are stale. */
  noteLookup(handles: HandleSource, pushed = false): void {
    if (pushed || (this.boards.get(handles)?.told ?? true))
      this.boards.set(handles, { configuredAt: handles.configuredAt, told: false });
  }

  requireUnambiguous(handles: HandleSource): void {
    const known = this.boards.get(handles);
    if (!known || !handles.hasReused(known.configuredAt)) return;
    known.told = true;
    throw configReplaced();
  }
}
