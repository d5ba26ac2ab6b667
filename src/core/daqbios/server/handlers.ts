import type { HostedBoard, Iom } from '../../board/board.js';
import { AfdxError } from '../../support/errors.js';
import { VERSION } from '../../support/version.js';
import { orList } from '../../support/words.js';
import { decodeRequest, encodeInTurns } from '../codecs.js';
import { OPERATIONS, type Operation } from '../operations.js';
import { MAX_WAIT_MS, PROTOCOL_VERSION } from '../packet.js';
import type { ConfigBodies } from './config-bodies.js';
import { EventPump } from './event-pump.js';
import type { Session } from './session.js';

export interface Context {
  iom: Iom;
  dev: number;
  session: Session;
  configBodies: ConfigBodies;
  /** Stops the IOM, if this client may. */
  stop: () => Promise<void>;
}

export type Handler = (body: Buffer, context: Context) => Promise<Uint8Array>;

function boardOf({ iom, dev }: Context): HostedBoard {
  const board = iom.boards.get(dev);
  if (!board)
    throw new AfdxError('unknown-board', `the IOM has no board ${dev}`, `use --dev ${orList([...iom.boards.keys()])}`);
  return board;
}

function handle<Request, Reply>(
  operation: Operation<Request, Reply>,
  serve: (request: Request, context: Context) => Promise<Reply>,
): [number, Handler] {
  return [
    operation.code,
    async (body, context) => {
      const reply = await serve(
        decodeRequest(() => operation.request.decode(body)),
        context,
      );
      // Every reply that is an array is JSON, and a list of ports may have 100,000 signals.
      return Array.isArray(reply) ? encodeInTurns(reply) : operation.reply.encode(reply);
    },
  ];
}

type ServeOnBoard<Request, Reply> = (board: HostedBoard, request: Request, session: Session) => Promise<Reply>;

function onBoard<Request, Reply>(
  operation: Operation<Request, Reply>,
  serve: ServeOnBoard<Request, Reply>,
): [number, Handler] {
  return handle(operation, (request, context) => serve(boardOf(context), request, context.session));
}

function givingHandles<Request, Reply>(
  operation: Operation<Request, Reply>,
  serve: ServeOnBoard<Request, Reply>,
): [number, Handler] {
  return onBoard(operation, (board, request, session) => {
    session.handles.noteLookup(board.handles);
    return serve(board, request, session);
  });
}

function takingHandles<Request, Reply>(
  operation: Operation<Request, Reply>,
  serve: ServeOnBoard<Request, Reply>,
): [number, Handler] {
  return onBoard(operation, (board, request, session) => {
    session.handles.requireUnambiguous(board.handles);
    return serve(board, request, session);
  });
}

const capped = (waitMs: number): number => Math.min(waitMs, MAX_WAIT_MS);

/** What the IOM does for each operation code. */
export const HANDLERS = new Map<number, Handler>([
  handle(OPERATIONS.iomInfo, async (_, { iom }) => ({
    backend: iom.backend,
    version: VERSION,
    protocol: PROTOCOL_VERSION,
    pid: process.pid,
    details: iom.details,
    warnings: iom.warnings(),
    boards: await Promise.all([...iom.boards].map(async ([dev, board]) => ({ dev, ...(await board.info()) }))),
  })),
  handle(OPERATIONS.stop, (_, { stop }) => stop()),
  onBoard(OPERATIONS.info, (board) => board.info()),
  [
    OPERATIONS.configure.code,
    async (body, context) => {
      const board = boardOf(context);
      const { config, options } = await context.configBodies.readPush(body);
      const entries = await board.configure(config, options);
      context.session.handles.noteLookup(board.handles, true);
      return encodeInTurns(entries);
    },
  ],
  [
    OPERATIONS.configuration.code,
    async (_, context) => {
      const board = boardOf(context);
      const [config, { speedMbps }] = await Promise.all([board.configuration(), board.info()]);
      return context.configBodies.writePull(config, speedMbps);
    },
  ],
  onBoard(OPERATIONS.clear, (board) => board.clear()),
  givingHandles(OPERATIONS.extend, async (board, addition) => ({ handle: await board.extend(addition) })),
  onBoard(OPERATIONS.schedule, (board) => board.schedule()),
  onBoard(OPERATIONS.setEnabled, (board, change, session) => {
    if (change.ports?.length) session.handles.requireUnambiguous(board.handles);
    return board.setEnabled(change);
  }),
  givingHandles(OPERATIONS.ports, (board, query) => board.ports(query)),
  givingHandles(OPERATIONS.status, (board, query) => board.status(query)),
  takingHandles(OPERATIONS.ready, (board, request, session) => {
    // A client of version 1.0 asks only this until something is ready, so it must learn here that its map is stale.
    session.requireCurrentMaps(board.handles);
    return board.ready(request?.handles);
  }),
  onBoard(OPERATIONS.stats, (board, { clear }) => board.stats(clear)),
  takingHandles(OPERATIONS.send, (board, request) => board.send({ ...request, waitMs: capped(request.waitMs) })),
  takingHandles(OPERATIONS.sent, async (board, { handle, ticket, waitMs, firstTicket }) => ({
    timeUs: await board.sent(handle, ticket, capped(waitMs), firstTicket),
  })),
  takingHandles(OPERATIONS.openReader, async (board, options, session) => {
    const feed = await board.read(options);
    return session.add(
      options.tail
        ? { kind: 'tail', target: new EventPump(feed, options.tail.limit ?? Infinity) }
        : { kind: 'reader', target: feed },
    );
  }),
  takingHandles(OPERATIONS.openVmap, async (board, spec, session) =>
    session.add({
      kind: 'vmap',
      target: await board.openVmap(spec),
      spec,
      board: board.handles,
      configuredAt: board.handles.configuredAt,
    }),
  ),
  onBoard(OPERATIONS.openMonitor, async (board, _, session) =>
    session.add({ kind: 'monitor', target: await board.monitor() }),
  ),
  handle(OPERATIONS.readMessages, ({ id, max, waitMs }, { session }) =>
    session.find(id, 'reader').target.next(max, capped(waitMs)),
  ),
  handle(OPERATIONS.readFrames, ({ id, max, waitMs }, { session }) =>
    session.find(id, 'monitor').target.next(max, capped(waitMs)),
  ),
  handle(OPERATIONS.release, async ({ id, acknowledged, orderly }, { session }) => {
    const resource = session.remove(id);
    const lost = await (resource.kind === 'tail'
      ? resource.target.close(orderly, acknowledged)
      : resource.target.close(acknowledged > 0));
    return { lost: typeof lost === 'number' ? lost : 0 };
  }),
  onBoard(OPERATIONS.replay, (board, { items }) => board.replay(items)),
  onBoard(OPERATIONS.faults, (board, change) => board.faults(change)),
]);
