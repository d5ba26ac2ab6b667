import type { Feed, Vmap } from '../../board/board.js';
import type { VmapSpec } from '../../board/schemas.js';
import type { HandleSource } from '../../end-system/handles.js';
import type { Message } from '../../end-system/message.js';
import { configReplaced } from '../../end-system/table.js';
import type { LiveFrame } from '../../link/live-frame.js';
import { AfdxError, toAfdxError } from '../../support/errors.js';
import { iomStopped, LEASE_MS, MAX_BODY, sessionLost } from '../packet.js';
import type { EventPump } from './event-pump.js';

type Resource =
  | { kind: 'reader'; target: Feed<Message> }
  | { kind: 'monitor'; target: Feed<LiveFrame> }
  | { kind: 'vmap'; target: Vmap; spec: VmapSpec; board: HandleSource; configuredAt: number }
  | { kind: 'tail'; target: EventPump };

const MAX_SESSIONS = 1024;
/** Every resource is also counted by its board, so this only keeps ids within 16 bits. */
const MAX_RESOURCES = 1024;
/** For all sessions' requests and replies that are in parts. */
const MAX_BUFFERED = 2 * MAX_BODY;

/**
 * How old the handles are that one client may hold. A handle is 16 bits on the wire, so after many pushes a stale one is
 * again some port's. The client is then refused until it has looked its ports up afresh.
 */
class KnownHandles {
  /** For each board: the oldest configuration that the client has looked at, and whether it knows that one is gone. */
  private readonly boards = new Map<HandleSource, { configuredAt: number; wasRefused: boolean }>();

  /** The client is being given handles. One that has just `pushed` knows that its earlier ones are stale. */
  noteLookup(handles: HandleSource, pushed = false): void {
    if (pushed || (this.boards.get(handles)?.wasRefused ?? true))
      this.boards.set(handles, { configuredAt: handles.configuredAt, wasRefused: false });
  }

  requireUnambiguous(handles: HandleSource): void {
    const known = this.boards.get(handles);
    if (!known || !handles.hasReused(known.configuredAt)) return;
    known.wasRefused = true;
    throw configReplaced();
  }
}

/** One client. It sends one request at a time, so keeping the last reply is enough to serve each exactly once. */
export class Session {
  heardAt = performance.now();
  /** The reply to `requestId`; undefined while that is being served. */
  reply: Buffer | undefined = Buffer.alloc(0);
  /** The parts of a request so far, and what is left of a reply. */
  parts: Buffer[] = [];
  unsent: Uint8Array | undefined = undefined;
  readonly handles = new KnownHandles();
  private readonly resources = new Map<number, Resource>();
  private lastResource = 0;
  private ended = false;

  constructor(
    public requestId: number,
    private readonly all: { readonly isStopping: boolean },
  ) {}

  /** What the client is told of a failure. An IOM that stops unloads its boards, which is not what the client should hear. */
  readonly explain = (error: unknown): AfdxError => (this.all.isStopping ? iomStopped() : toAfdxError(error));

  get buffered(): number {
    return this.parts.reduce((size, part) => size + part.length, this.unsent?.length ?? 0);
  }

  get isAlive(): boolean {
    return !this.ended && performance.now() - this.heardAt <= LEASE_MS;
  }

  get holdsAnything(): boolean {
    return this.resources.size > 0 || this.buffered > 0;
  }

  async add(resource: Resource): Promise<{ id: number }> {
    if (this.ended || this.resources.size >= MAX_RESOURCES) {
      await resource.target.close(false);
      throw new AfdxError('limit-reached', 'this client holds too much on the IOM', 'close some readers or maps');
    }
    do this.lastResource = (this.lastResource % 0xffff) + 1;
    while (this.resources.has(this.lastResource));
    this.resources.set(this.lastResource, resource);
    return { id: this.lastResource };
  }

  find<K extends Resource['kind']>(id: number, kind?: K): Extract<Resource, { kind: K }> {
    const resource = this.resources.get(id);
    if (!resource || resource.kind !== (kind ?? resource.kind))
      throw new AfdxError('bad-request', `there is no ${kind ?? 'resource'} ${id}`, 'open one first');
    return resource as Extract<Resource, { kind: K }>;
  }

  /** Refuses if the client has a VMap on an earlier configuration of the board. */
  requireCurrentMaps(board: HandleSource): void {
    for (const resource of this.resources.values())
      if (resource.kind === 'vmap' && resource.board === board && resource.configuredAt !== board.configuredAt)
        throw configReplaced();
  }

  remove(id: number): Resource {
    const resource = this.find(id);
    this.resources.delete(id);
    return resource;
  }

  /** Gives back all that the client did not acknowledge. */
  async end(): Promise<void> {
    this.ended = true;
    const resources = [...this.resources.values()];
    this.resources.clear();
    await Promise.allSettled(resources.map((resource) => resource.target.close(false)));
  }
}

/** The bounded table of sessions. The IOM picks their ids, so a stray old packet cannot bring one back to life. */
export class Sessions {
  isStopping = false;
  private readonly table = new Map<number, Session>();
  private sweptAt = performance.now();

  open(requestId: number): number {
    if (this.table.size >= MAX_SESSIONS) {
      const idle = [...this.table]
        .filter(([, session]) => !session.holdsAnything)
        .sort(([, a], [, b]) => a.heardAt - b.heardAt);
      if (idle.length === 0)
        throw new AfdxError('limit-reached', `the IOM already has ${MAX_SESSIONS} clients`, 'end some of them');
      for (const [id] of idle.slice(0, MAX_SESSIONS / 8)) this.end(id);
    }
    let id: number;
    do id = Math.floor(Math.random() * 0xffffffff) + 1;
    while (this.table.has(id));
    this.table.set(id, new Session(requestId, this));
    return id;
  }

  /** Also notes that the client is alive. */
  touch(id: number): Session {
    const session = this.table.get(id);
    if (!session) throw sessionLost();
    session.heardAt = performance.now();
    return session;
  }

  /** Refuses to hold `size` more bytes in parts if that would pass a limit. */
  reserve(session: Session, size: number): void {
    const total = [...this.table.values()].reduce((sum, one) => sum + one.buffered, size);
    if (session.buffered + size <= MAX_BODY && total <= MAX_BUFFERED) return;
    session.parts = [];
    throw new AfdxError(
      'limit-reached',
      'the request or its reply is too large for the IOM to hold now',
      'try again, or with less',
    );
  }

  end(id: number): void {
    void this.table.get(id)?.end();
    this.table.delete(id);
  }

  /** Ends the sessions that hold something and have gone silent. Time that the IOM itself lost is not held against them. */
  sweep(intervalMs: number): void {
    const now = performance.now();
    const stalledMs = Math.max(0, now - this.sweptAt - 2 * intervalMs);
    this.sweptAt = now;
    for (const [id, session] of this.table) {
      session.heardAt = Math.min(now, session.heardAt + stalledMs);
      if (session.holdsAnything && now - session.heardAt > LEASE_MS) this.end(id);
    }
  }

  async endAll(): Promise<void> {
    await Promise.all([...this.table.values()].map((session) => session.end()));
    this.table.clear();
  }
}
