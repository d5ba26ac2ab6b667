import type { Batch, Board, ConfigureOptions, Feed, SendRequest, Vmap } from '../../board/board.js';
import type {
  Departure,
  PortEntry,
  PortGlance,
  PortStatus,
  SimulatedPort,
  Stats,
  TimedStatus,
  VlStatus,
} from '../../board/reports.js';
import type {
  BoardInfo,
  EnableChange,
  FaultChange,
  PortQuery,
  ReadOptions,
  ReplayState,
  SimulationChange,
  StatusTime,
  VmapSpec,
} from '../../board/schemas.js';
import type { Addition } from '../../config/addition.js';
import type { Configuration } from '../../config/model.js';
import type { Message } from '../../end-system/message.js';
import type { ScheduleReport } from '../../end-system/schedule.js';
import type { Fault } from '../../link/faults.js';
import type { LiveFrame } from '../../link/live-frame.js';
import { type Operation, OPERATIONS } from '../operations.js';
import { restorePortIds, withNumericPortIds } from '../port-ids.js';
import { withStatedFragmentation } from '../stated-fragmentation.js';
import { decodeRefreshResult, encodeRefresh } from '../vmap-codec.js';
import { type Connection, decodeReply } from './connection.js';
import { EventFeed } from './event-feed.js';

/** A board behind an IOM. The IOM cuts every wait to a second, so callers that want longer ask again. */
export class RemoteBoard implements Board {
  private takesStatusNames: boolean | undefined = undefined;

  constructor(
    private readonly connection: Connection,
    private readonly dev: number,
  ) {}

  info(): Promise<BoardInfo> {
    return this.call(OPERATIONS.info, undefined);
  }

  // The XML code is loaded on demand, since most commands would only pay for it.
  async configure(config: Configuration, { enable, speedMbps }: ConfigureOptions): Promise<PortEntry[]> {
    const { writeXml } = await import('../../config/formats/xml/writer.js');
    const { numeric, portIds } = withNumericPortIds(config);
    return this.call(OPERATIONS.configure, {
      xml: writeXml(numeric),
      enable,
      speedMbps,
      portIds,
      fragEnAsStated: true,
    });
  }

  async configuration(): Promise<Configuration> {
    const [{ parseConfiguration }, { orRefuse }] = await Promise.all([
      import('../../config/load.js'),
      import('../../config/validation/validate.js'),
    ]);
    const { xml, speedMbps, portIds, fragEnAsStated } = await this.call(OPERATIONS.configuration, {
      signalFields: true,
    });
    const config = orRefuse(parseConfiguration(Buffer.from(xml), '', speedMbps));
    return restorePortIds(withStatedFragmentation(config, fragEnAsStated), portIds);
  }

  async clear(): Promise<void> {
    await this.call(OPERATIONS.clear, undefined);
  }

  async extend(addition: Addition): Promise<number> {
    return (await this.call(OPERATIONS.extend, addition)).handle;
  }

  schedule(): Promise<ScheduleReport> {
    return this.call(OPERATIONS.schedule, undefined);
  }

  async setEnabled(change: EnableChange): Promise<void> {
    await this.call(OPERATIONS.setEnabled, change);
  }

  ports(query: PortQuery): Promise<PortEntry[]> {
    return this.call(OPERATIONS.ports, { ...query, signalFields: true });
  }

  status(query: PortQuery): Promise<PortStatus[]> {
    return this.call(OPERATIONS.status, query);
  }

  statusAt(query: StatusTime): Promise<TimedStatus> {
    return this.call(OPERATIONS.statusAt, query);
  }

  vlStatus(vls: number[]): Promise<VlStatus[]> {
    return this.call(OPERATIONS.vlStatus, { vls });
  }

  ready(handles?: number[]): Promise<number[]> {
    return this.call(OPERATIONS.ready, handles && { handles });
  }

  stats(clear: boolean): Promise<Stats> {
    return this.call(OPERATIONS.stats, { clear });
  }

  /** An older IOM would take the names in `statusOf` for part of the payload. */
  async send(request: SendRequest): Promise<number> {
    if (!request.statusOf) return this.call(OPERATIONS.send, request);
    this.takesStatusNames ??= (await this.info()).capabilities.includes('status-names');
    return this.call(OPERATIONS.send, this.takesStatusNames ? request : { ...request, statusOf: undefined });
  }

  async sent(handle: number, ticket: number, waitMs: number, firstTicket?: number): Promise<number | undefined> {
    return (await this.call(OPERATIONS.sent, { handle, ticket, waitMs, firstTicket })).timeUs;
  }

  departure(handle: number, ticket: number, waitMs: number): Promise<Departure> {
    return this.call(OPERATIONS.departure, { handle, ticket, waitMs });
  }

  async read(options: ReadOptions): Promise<Feed<Message>> {
    const { id } = await this.call(OPERATIONS.openReader, options);
    return options.tail ? EventFeed.attach(this.connection, id) : this.polledFeed(id, OPERATIONS.readMessages);
  }

  async openVmap(spec: VmapSpec): Promise<Vmap> {
    const { connection } = this;
    const { id } = await this.call(OPERATIONS.openVmap, spec);
    return {
      async refresh(request) {
        const reply = await connection.refresh(encodeRefresh(connection.session, id, spec.plus, request));
        return decodeReply(() => decodeRefreshResult(reply));
      },
      close: (acknowledgeLast) => this.release(id, acknowledgeLast),
    };
  }

  async monitor(): Promise<Feed<LiveFrame>> {
    return this.polledFeed((await this.call(OPERATIONS.openMonitor, undefined)).id, OPERATIONS.readFrames);
  }

  replay(frames: LiveFrame[]): Promise<ReplayState> {
    return this.call(OPERATIONS.replay, { items: frames, lost: 0 });
  }

  faults(change: FaultChange): Promise<Fault[]> {
    return this.call(OPERATIONS.faults, change);
  }

  simulate(change: SimulationChange): Promise<SimulatedPort[]> {
    return this.call(OPERATIONS.simulate, change);
  }

  peek(handles: number[]): Promise<PortGlance[]> {
    return this.call(OPERATIONS.peek, { handles });
  }

  private call<Request, Reply>(operation: Operation<Request, Reply>, request: Request): Promise<Reply> {
    return this.connection.call(this.dev, operation, request);
  }

  private async release(id: number, acknowledgeLast: boolean): Promise<number> {
    return (
      await this.call(OPERATIONS.release, { id, acknowledged: Number(acknowledgeLast), orderly: acknowledgeLast })
    ).lost;
  }

  private polledFeed<T>(
    id: number,
    operation: Operation<{ id: number; max: number; waitMs: number }, Batch<T>>,
  ): Feed<T> {
    return {
      next: (max, waitMs) =>
        this.call(operation, { id, max: Math.min(max, 0xffff), waitMs: Math.min(Math.max(0, waitMs), 0xffff) }),
      close: (acknowledgeLast) => this.release(id, acknowledgeLast),
    };
  }
}
