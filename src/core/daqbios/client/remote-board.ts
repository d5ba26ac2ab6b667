import type { Batch, Board, Feed } from '../../board/board.js';
import { type Operation, OPERATIONS } from '../operations.js';
import { asStated, withNumericPortIds } from '../wire-config.js';
import { decodeRefreshResult, encodeRefresh } from '../vmap-codec.js';
import { type Connection, decodeReply } from './connection.js';
import { EventFeed } from './event-feed.js';

/** A board behind an IOM. The IOM cuts every wait to a second, so callers that want longer ask again. */
export function remoteBoard(connection: Connection, dev: number): Board {
  let takesStatusNames: boolean | undefined;
  const call = <Request, Reply>(operation: Operation<Request, Reply>, request: Request): Promise<Reply> =>
    connection.call(dev, operation, request);
  const release = async (id: number, acknowledgeLast: boolean): Promise<number> =>
    (await call(OPERATIONS.release, { id, acknowledged: Number(acknowledgeLast), orderly: acknowledgeLast })).lost;
  const polledFeed = <T>(
    id: number,
    read: Operation<{ id: number; max: number; waitMs: number }, Batch<T>>,
  ): Feed<T> => ({
    next: (max, waitMs) =>
      call(read, { id, max: Math.min(max, 0xffff), waitMs: Math.min(Math.max(0, waitMs), 0xffff) }),
    close: (acknowledgeLast) => release(id, acknowledgeLast),
  });

  return {
    info: () => call(OPERATIONS.info, undefined),
    clear: () => call(OPERATIONS.clear, undefined),
    extend: async (addition) => (await call(OPERATIONS.extend, addition)).handle,
    schedule: () => call(OPERATIONS.schedule, undefined),
    setEnabled: (change) => call(OPERATIONS.setEnabled, change),
    ports: (query) => call(OPERATIONS.ports, { ...query, signalFields: true }),
    status: (query) => call(OPERATIONS.status, query),
    statusAt: (query) => call(OPERATIONS.statusAt, query),
    vlStatus: (vls) => call(OPERATIONS.vlStatus, { vls }),
    ready: (handles) => call(OPERATIONS.ready, handles && { handles }),
    stats: (clear) => call(OPERATIONS.stats, { clear }),
    sent: async (handle, ticket, waitMs, firstTicket) =>
      (await call(OPERATIONS.sent, { handle, ticket, waitMs, firstTicket })).timeUs,
    departure: (handle, ticket, waitMs) => call(OPERATIONS.departure, { handle, ticket, waitMs }),
    monitor: async () => polledFeed((await call(OPERATIONS.openMonitor, undefined)).id, OPERATIONS.readFrames),
    replay: (frames) => call(OPERATIONS.replay, { items: frames, lost: 0 }),
    faults: (change) => call(OPERATIONS.faults, change),
    simulate: (change) => call(OPERATIONS.simulate, change),
    peek: (handles) => call(OPERATIONS.peek, { handles }),

    // The XML code is loaded on demand, since most commands would only pay for it.
    async configure(config, { enable, speedMbps }) {
      const { writeXml } = await import('../../config/formats/xml/writer.js');
      const { numeric, portIds } = withNumericPortIds(config);
      return call(OPERATIONS.configure, { xml: writeXml(numeric), enable, speedMbps, portIds, fragEnAsStated: true });
    },

    async configuration() {
      const [{ parseConfiguration }, { orRefuse }] = await Promise.all([
        import('../../config/load.js'),
        import('../../config/validation/validate.js'),
      ]);
      const { xml, speedMbps, portIds, fragEnAsStated } = await call(OPERATIONS.configuration, { signalFields: true });
      return asStated(orRefuse(parseConfiguration(Buffer.from(xml), '', speedMbps)), portIds, fragEnAsStated);
    },

    /** An older IOM would take the names in `statusOf` for part of the payload. */
    async send(request) {
      if (!request.statusOf) return call(OPERATIONS.send, request);
      takesStatusNames ??= (await this.info()).capabilities.includes('status-names');
      return call(OPERATIONS.send, takesStatusNames ? request : { ...request, statusOf: undefined });
    },

    async read(options) {
      const { id } = await call(OPERATIONS.openReader, options);
      return options.tail ? EventFeed.attach(connection, id) : polledFeed(id, OPERATIONS.readMessages);
    },

    async openVmap(spec) {
      const { id } = await call(OPERATIONS.openVmap, spec);
      return {
        async refresh(request) {
          const reply = await connection.refresh(encodeRefresh(connection.session, id, spec.plus, request));
          return decodeReply(() => decodeRefreshResult(reply));
        },
        close: (acknowledgeLast) => release(id, acknowledgeLast),
      };
    },
  };
}
