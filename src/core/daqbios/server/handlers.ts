import type { HostedBoard, Iom } from '../../board/board.js';
import type { SimulationChange } from '../../board/schemas.js';
import { forVersion1 } from '../../signals/released.js';
import { AfdxError } from '../../support/errors.js';
import { keysOf } from '../../support/values.js';
import { VERSION } from '../../support/version.js';
import { orList } from '../../support/words.js';
import { decodeRequest, encodeInTurns } from '../codecs.js';
import { type Operation, OPERATIONS } from '../operations.js';
import { MAX_WAIT_MS, PROTOCOL_VERSION } from '../packet.js';
import type { ConfigBodies } from './config-bodies.js';
import { EventPump } from './event-pump.js';
import type { Session } from './session.js';

interface Context {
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

type Serve<Request, Reply> = (request: Request, context: Context) => Promise<Reply>;
type ServeOnBoard<Request, Reply> = (board: HostedBoard, request: Request, session: Session) => Promise<Reply>;

/** For each operation, a function from its request to its reply, or one that takes and gives the `raw` bodies. */
type Handlers = {
  [Name in keyof typeof OPERATIONS]: (typeof OPERATIONS)[Name] extends Operation<infer Request, infer Reply>
    ? Serve<Request, Reply> | { raw: Handler }
    : never;
};

function onBoard<Request, Reply>(serve: ServeOnBoard<Request, Reply>): Serve<Request, Reply> {
  return (request, context) => serve(boardOf(context), request, context.session);
}

/** For an operation whose reply holds port handles. The session notes which configuration they are from. */
function givingHandles<Request, Reply>(serve: ServeOnBoard<Request, Reply>): Serve<Request, Reply> {
  return onBoard((board, request, session) => {
    session.handles.noteLookup(board.handles);
    return serve(board, request, session);
  });
}

/** For an operation whose request holds port handles. It is refused if they may have gone to other ports since. */
function takingHandles<Request, Reply>(serve: ServeOnBoard<Request, Reply>): Serve<Request, Reply> {
  return onBoard((board, request, session) => {
    session.handles.requireUnambiguous(board.handles);
    return serve(board, request, session);
  });
}

const capped = (waitMs: number): number => Math.min(waitMs, MAX_WAIT_MS);

/** What the IOM does for each operation. */
const HANDLERS: Handlers = {
  iomInfo: async (_, { iom }) => ({
    backend: iom.backend,
    version: VERSION,
    protocol: PROTOCOL_VERSION,
    pid: process.pid,
    details: iom.details,
    warnings: iom.warnings(),
    boards: await Promise.all([...iom.boards].map(async ([dev, board]) => ({ dev, ...(await board.info()) }))),
  }),
  stop: (_, { stop }) => stop(),
  info: onBoard((board) => board.info()),
  configure: {
    raw: async (body, context) => {
      const board = boardOf(context);
      const { config, options } = await context.configBodies.readPush(body);
      const entries = await board.configure(config, options);
      context.session.handles.noteLookup(board.handles, true);
      return encodeInTurns(entries);
    },
  },
  configuration: {
    raw: async (body, context) => {
      const request = decodeRequest(() => OPERATIONS.configuration.request.decode(body));
      const board = boardOf(context);
      const [config, { speedMbps }] = await Promise.all([board.configuration(), board.info()]);
      const vls = request?.signalFields
        ? config.vls
        : config.vls.map((vl) => ({ ...vl, ports: vl.ports.map(forVersion1) }));
      return context.configBodies.writePull({ ...config, vls }, speedMbps);
    },
  },
  clear: onBoard((board) => board.clear()),
  extend: givingHandles(async (board, addition) => ({ handle: await board.extend(addition) })),
  schedule: onBoard((board) => board.schedule()),
  setEnabled: onBoard((board, change, session) => {
    if (change.ports?.length) session.handles.requireUnambiguous(board.handles);
    return board.setEnabled(change);
  }),
  ports: givingHandles(async (board, { signalFields, ...query }) => {
    const ports = await board.ports(query);
    return signalFields ? ports : ports.map(forVersion1);
  }),
  status: givingHandles((board, query) => board.status(query)),
  statusAt: takingHandles((board, query) => board.statusAt(query)),
  vlStatus: givingHandles((board, { vls }) => board.vlStatus(vls)),
  ready: takingHandles((board, request, session) => {
    // A client of version 1.0 asks only this until something is ready, so it must learn here that its map is stale.
    session.requireCurrentMaps(board.handles);
    return board.ready(request?.handles);
  }),
  stats: onBoard((board, { clear }) => board.stats(clear)),
  send: takingHandles((board, request) => board.send({ ...request, waitMs: capped(request.waitMs) })),
  sent: takingHandles(async (board, { handle, ticket, waitMs, firstTicket }) => ({
    timeUs: await board.sent(handle, ticket, capped(waitMs), firstTicket),
  })),
  openReader: takingHandles(async (board, options, session) => {
    const feed = await board.read(options);
    return session.add(
      options.tail
        ? { kind: 'tail', target: new EventPump(feed, options.tail.limit ?? Infinity, session.explain) }
        : { kind: 'reader', target: feed },
    );
  }),
  openVmap: takingHandles(async (board, spec, session) =>
    session.add({
      kind: 'vmap',
      target: await board.openVmap(spec),
      spec,
      board: board.handles,
      configuredAt: board.handles.configuredAt,
    }),
  ),
  openMonitor: onBoard(async (board, _, session) => session.add({ kind: 'monitor', target: await board.monitor() })),
  readMessages: ({ id, max, waitMs }, { session }) => session.find(id, 'reader').target.next(max, capped(waitMs)),
  readFrames: ({ id, max, waitMs }, { session }) => session.find(id, 'monitor').target.next(max, capped(waitMs)),
  release: async ({ id, acknowledged, orderly }, { session }) => {
    const resource = session.remove(id);
    const lost = await (resource.kind === 'tail'
      ? resource.target.close(orderly, acknowledged)
      : resource.target.close(acknowledged > 0));
    return { lost: typeof lost === 'number' ? lost : 0 };
  },
  replay: onBoard((board, { items }, session) => board.replay(items, session)),
  faults: onBoard((board, change) => board.faults(change)),
  simulate: {
    raw: async (body, context) => {
      const simulate = takingHandles((board, change: SimulationChange) => board.simulate(change));
      return encodeInTurns(await simulate(await context.configBodies.readSimulation(body), context));
    },
  },
  departure: takingHandles((board, { handle, ticket, waitMs }) => board.departure(handle, ticket, capped(waitMs))),
  peek: takingHandles((board, { handles }) => board.peek(handles)),
};

function handlerOf(operation: Operation<unknown, unknown>, serve: Serve<unknown, unknown> | { raw: Handler }): Handler {
  if ('raw' in serve) return serve.raw;
  return async (body, context) => {
    const request = decodeRequest(() => operation.request.decode(body));
    const reply = await serve(request, context);
    return operation.reply.encodeInTurns?.(reply) ?? operation.reply.encode(reply);
  };
}

// `Handlers` has matched each function to its operation's types, which a loop over the names cannot show.
export const HANDLERS_BY_CODE = new Map(
  keysOf(OPERATIONS).map((name) => [
    OPERATIONS[name].code,
    handlerOf(OPERATIONS[name], HANDLERS[name] as Serve<unknown, unknown>),
  ]),
);
