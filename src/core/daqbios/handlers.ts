import type { Board, Iom } from '../board/board.js';
import { parseConfiguration } from '../config/load.js';
import { orRefuse } from '../config/validate.js';
import { writeXml } from '../config/xml-writer.js';
import { AfdxError, messageOf } from '../support/errors.js';
import { VERSION } from '../support/version.js';
import { orList } from '../support/words.js';
import { EventPump } from './event-pump.js';
import { type Operation, OPERATIONS } from './operations.js';
import { MAX_WAIT_MS, PROTOCOL_VERSION } from './packet.js';
import type { Session } from './session.js';

export interface Context {
  iom: Iom;
  dev: number;
  session: Session;
  /** Stops the IOM, if this client may. */
  stop: () => Promise<void>;
}

export type Handler = (body: Buffer, context: Context) => Promise<Uint8Array>;

export function decodeRequest<T>(decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    if (error instanceof AfdxError) throw error;
    throw new AfdxError(
      'bad-request',
      `the IOM could not read the request: ${messageOf(error)}`,
      'check that the client speaks this version of the protocol',
    );
  }
}

function boardOf({ iom, dev }: Context): Board {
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
    async (body, context) =>
      operation.reply.encode(
        await serve(
          decodeRequest(() => operation.request.decode(body)),
          context,
        ),
      ),
  ];
}

function onBoard<Request, Reply>(
  operation: Operation<Request, Reply>,
  serve: (board: Board, request: Request, session: Session) => Promise<Reply>,
): [number, Handler] {
  return handle(operation, (request, context) => serve(boardOf(context), request, context.session));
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
  onBoard(OPERATIONS.configure, (board, { xml, ...options }) =>
    board.configure(orRefuse(parseConfiguration(Buffer.from(xml), '', options.speedMbps)), options),
  ),
  onBoard(OPERATIONS.configuration, async (board) => ({
    xml: writeXml(await board.configuration()),
    speedMbps: (await board.info()).speedMbps,
  })),
  onBoard(OPERATIONS.clear, (board) => board.clear()),
  onBoard(OPERATIONS.extend, async (board, addition) => ({ handle: await board.extend(addition) })),
  onBoard(OPERATIONS.schedule, (board) => board.schedule()),
  onBoard(OPERATIONS.setEnabled, (board, change) => board.setEnabled(change)),
  onBoard(OPERATIONS.ports, (board, query) => board.ports(query)),
  onBoard(OPERATIONS.status, (board, query) => board.status(query)),
  onBoard(OPERATIONS.ready, (board) => board.ready()),
  onBoard(OPERATIONS.stats, (board, { clear }) => board.stats(clear)),
  onBoard(OPERATIONS.send, (board, request) => board.send({ ...request, waitMs: capped(request.waitMs) })),
  onBoard(OPERATIONS.sent, async (board, { handle, ticket, waitMs }) => ({
    timeUs: await board.sent(handle, ticket, capped(waitMs)),
  })),
  onBoard(OPERATIONS.openReader, async (board, options, session) => {
    const feed = await board.read(options);
    return session.add(
      options.tail
        ? { kind: 'tail', target: new EventPump(feed, options.tail.limit ?? Infinity) }
        : { kind: 'reader', target: feed },
    );
  }),
  onBoard(OPERATIONS.openVmap, async (board, spec, session) =>
    session.add({ kind: 'vmap', target: await board.openVmap(spec), spec }),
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
