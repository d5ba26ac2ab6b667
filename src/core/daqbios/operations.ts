import * as v from 'valibot';
import {
  DepartureSchema,
  PortEntrySchema,
  PortGlanceSchema,
  PortStatusSchema,
  SimulatedPortSchema,
  StatsSchema,
  TimedStatusSchema,
  VlStatusSchema,
} from '../board/reports.js';
import {
  AdditionSchema,
  BACKENDS,
  BoardInfoSchema,
  EnableChangeSchema,
  FaultChangeSchema,
  HandleSchema,
  type SimulationChange,
  SimulationChangeSchema,
  PortQuerySchema,
  ReadOptionsSchema,
  ReplayStateSchema,
  SpeedSchema,
  StatusTimeSchema,
  VmapSpecSchema,
} from '../board/schemas.js';
import { ScheduleSchema } from '../end-system/schedule.js';
import { FaultSchema } from '../link/faults.js';
import {
  type Codec,
  double,
  emptyOr,
  frameBatch,
  json,
  jsonList,
  messageBatch,
  nothing,
  sendRequest,
} from './codecs.js';

export interface Operation<Request, Reply> {
  code: number;
  request: Codec<Request>;
  reply: Codec<Reply>;
}

const operation = <Request, Reply>(
  code: number,
  request: Codec<Request>,
  reply: Codec<Reply>,
): Operation<Request, Reply> => ({ code, request, reply });

const IomInfoSchema = v.object({
  backend: v.picklist(BACKENDS),
  version: v.string(),
  protocol: v.number(),
  pid: v.number(),
  details: v.record(v.string(), v.string()),
  warnings: v.array(v.string()),
  boards: v.array(v.object({ dev: v.number(), ...BoardInfoSchema.entries })),
});

const id = json(v.object({ id: HandleSchema }));
const wait = v.pipe(v.number(), v.minValue(0));
const take = json(v.object({ id: HandleSchema, max: v.pipe(v.number(), v.integer(), v.minValue(1)), waitMs: wait }));
const entries = jsonList(PortEntrySchema);
const configuration = {
  xml: v.string(),
  speedMbps: SpeedSchema,
  portIds: v.optional(v.array(v.nullable(v.string()))),
  fragEnAsStated: v.optional(v.boolean()),
};
/** A client says this if it knows the signals that came after version 1.0. Others are not shown them. */
const signalFields = { signalFields: v.optional(v.boolean()) };

/**
 * Every operation that a client can ask of an IOM, with the codecs of its request and its reply. The compiler asks for
 * a handler for each in server/handlers.ts. Codes and fields are a promise: add to them, and change none.
 */
export const OPERATIONS = {
  iomInfo: operation(0x10, nothing, json(IomInfoSchema)),
  stop: operation(0x11, nothing, nothing),
  info: operation(0x20, nothing, json(BoardInfoSchema)),
  configure: operation(0x21, json(v.object({ ...configuration, enable: v.boolean() })), entries),
  configuration: operation(0x22, emptyOr(json(v.object(signalFields))), json(v.object(configuration))),
  clear: operation(0x23, nothing, nothing),
  extend: operation(0x24, json(AdditionSchema), json(v.object({ handle: HandleSchema }))),
  schedule: operation(0x25, nothing, json(ScheduleSchema)),
  setEnabled: operation(0x26, json(EnableChangeSchema), nothing),
  ports: operation(0x27, json(v.object({ ...PortQuerySchema.entries, ...signalFields })), entries),
  status: operation(0x28, json(PortQuerySchema), jsonList(PortStatusSchema)),
  ready: operation(0x29, emptyOr(json(v.object({ handles: v.array(HandleSchema) }))), json(v.array(HandleSchema))),
  stats: operation(0x2a, json(v.object({ clear: v.boolean() })), json(StatsSchema)),
  send: operation(0x30, sendRequest, double),
  sent: operation(
    0x31,
    json(v.object({ handle: HandleSchema, ticket: v.number(), waitMs: wait, firstTicket: v.optional(v.number()) })),
    json(v.object({ timeUs: v.optional(v.number()) })),
  ),
  openReader: operation(0x32, json(ReadOptionsSchema), id),
  readMessages: operation(0x33, take, messageBatch),
  openVmap: operation(0x34, json(VmapSpecSchema), id),
  openMonitor: operation(0x35, nothing, id),
  readFrames: operation(0x36, take, frameBatch),
  /** `acknowledged` is 1 or 0, or for a tail the number of the last event that was. */
  release: operation(
    0x37,
    json(v.object({ id: HandleSchema, acknowledged: v.number(), orderly: v.boolean() })),
    json(v.object({ lost: v.number() })),
  ),
  replay: operation(0x40, frameBatch, json(ReplayStateSchema)),
  faults: operation(0x41, json(FaultChangeSchema), json(v.array(FaultSchema))),
  simulate: operation(
    0x42,
    json<v.GenericSchema<unknown, SimulationChange>>(SimulationChangeSchema),
    jsonList(SimulatedPortSchema),
  ),
  departure: operation(
    0x43,
    json(v.object({ handle: HandleSchema, ticket: v.number(), waitMs: wait })),
    json(DepartureSchema),
  ),
  peek: operation(0x2b, json(v.object({ handles: v.array(HandleSchema) })), jsonList(PortGlanceSchema)),
  statusAt: operation(0x2c, json(StatusTimeSchema), json(TimedStatusSchema)),
  vlStatus: operation(0x2d, json(v.object({ vls: v.array(v.number()) })), jsonList(VlStatusSchema)),
};
