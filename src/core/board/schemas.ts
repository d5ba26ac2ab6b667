import * as v from 'valibot';
import { DIRECTIONS, SPEEDS_MBPS } from '../config/model.js';
import { BUS_SELECTIONS } from '../frame/addresses.js';
import { FaultSchema } from '../link/faults.js';
import type { TableRows } from '../signals/generators.js';

// The checks for the plain data that boards take and give, which crosses the network as JSON. A field that is not named
// here is dropped on the way.

export const count = v.number();
export const maybeNumber = v.optional(v.number());
export const maybeText = v.optional(v.string());
export const HandleSchema = v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(0xffff));
export const SpeedSchema = v.picklist(SPEEDS_MBPS);

/** With `keep`, it asks for the status now, and has the board keep the one at that window's end for a later `atUs`. */
export const StatusTimeSchema = v.object({
  handle: HandleSchema,
  keep: v.optional(v.object({ fromUs: maybeNumber, forMs: v.pipe(v.number(), v.minValue(0)) })),
  atUs: maybeNumber,
});
export type StatusTime = v.InferOutput<typeof StatusTimeSchema>;

export const PortQuerySchema = v.object({
  names: v.optional(v.array(v.string())),
  direction: v.optional(v.picklist(DIRECTIONS)),
});
export type PortQuery = v.InferOutput<typeof PortQuerySchema>;

/** With no ports and no VLs it is about the board's buses; with VLs, `buses` narrows it to theirs. */
export const EnableChangeSchema = v.object({
  enabled: v.boolean(),
  ports: v.optional(v.array(HandleSchema)),
  vls: v.optional(v.array(count)),
  buses: v.optional(v.picklist(BUS_SELECTIONS)),
  speedMbps: v.optional(SpeedSchema),
});
export type EnableChange = v.InferOutput<typeof EnableChangeSchema>;

export const BACKENDS = ['virtual', 'ethernet', 'uei'] as const;
export type Backend = (typeof BACKENDS)[number];

export const CAPABILITIES = [
  'config',
  'send',
  'recv',
  'status',
  'stats',
  'vmap',
  'aevent',
  'send-wait',
  'sap-destination',
  'ping',
  'timestamps',
  'add-live',
  'schedule-table',
  'monitor',
  'replay',
  'faults',
  'signal-fields',
  'sim',
  'peek',
  'more-faults',
  'status-names',
] as const;
export type Capability = (typeof CAPABILITIES)[number];

export const BoardInfoSchema = v.object({
  backend: v.picklist(BACKENDS),
  model: v.string(),
  versions: v.record(v.string(), v.string()),
  configured: v.boolean(),
  enabled: v.boolean(),
  speedMbps: SpeedSchema,
  vls: count,
  ports: count,
  macPrefix: v.optional(v.pipe(v.string(), v.regex(/^[\da-f]{8}$/))),
  capabilities: v.array(v.string()),
  /** How many times the configuration has changed, and from when on the frames are those of the latest, in Unix µs. */
  revision: maybeNumber,
  revisedUs: maybeNumber,
});
export type BoardInfo = v.InferOutput<typeof BoardInfoSchema>;

export const ReadOptionsSchema = v.object({
  handles: v.array(HandleSchema),
  /** Leave out a sampling value that is there already: always, or if it is older than `maxAgeMs`. */
  newOnly: v.optional(v.boolean()),
  maxAgeMs: maybeNumber,
  /** See every queuing message that waits or arrives, even one that another reader takes first. */
  watch: v.optional(v.boolean()),
  /** Follow the ports as events: every tail gets a copy, and queues stay empty meanwhile. */
  tail: v.optional(v.object({ watermark: maybeNumber, flushMs: maybeNumber, limit: maybeNumber })),
});
export type ReadOptions = v.InferOutput<typeof ReadOptionsSchema>;

export const MAX_VMAP_CHANNELS = 64;
const channels = v.pipe(v.array(HandleSchema), v.maxLength(MAX_VMAP_CHANNELS));
/** The port of each channel. A VMap+ names its ports in each refresh, so only the lengths count. */
export const VmapSpecSchema = v.object({ plus: v.boolean(), outputs: channels, inputs: channels });
export type VmapSpec = v.InferOutput<typeof VmapSpecSchema>;

export const AdditionSchema = v.object({
  attributes: v.record(v.string(), v.string()),
  parent: v.optional(
    v.object({
      id: count,
      direction: v.optional(v.picklist(DIRECTIONS)),
      buses: v.optional(v.picklist(BUS_SELECTIONS)),
    }),
  ),
});

/** `sentUpToUs` is the planned time of the last replayed frame to leave; `failed` counts those that could not. `paused` has the VLs on which the board's own frames give way. */
export const ReplayStateSchema = v.object({
  nowUs: count,
  pending: count,
  sentUpToUs: count,
  failed: count,
  paused: v.optional(v.array(count)),
});
export type ReplayState = v.InferOutput<typeof ReplayStateSchema>;

const handles = v.optional(v.array(HandleSchema));
/** A request may have millions of rows, which `v.tuple` would copy. */
const TableRowSchema = v.custom<[number, string]>(
  (row) => Array.isArray(row) && typeof row[0] === 'number' && typeof row[1] === 'string',
  "a table's row must be a number and a string",
);
export const SimulationChangeSchema = v.object({
  start: handles,
  stop: handles,
  /** Each starts its port too. */
  set: v.optional(v.array(v.object({ handle: HandleSchema, signal: v.string(), generator: v.string() }))),
  tables: v.optional(v.array(v.object({ file: v.string(), rows: v.pipe(v.array(TableRowSchema), v.minLength(1)) }))),
});
export type SimulationChange = Omit<v.InferOutput<typeof SimulationChangeSchema>, 'tables'> & {
  tables?: { file: string; rows: TableRows }[];
};

/** `reset` lists the VLs whose next frame is to have SN 0. */
export const FaultChangeSchema = v.object({
  set: v.optional(v.array(FaultSchema)),
  clear: v.optional(v.object({ vl: maybeNumber, bus: maybeText })),
  reset: v.optional(v.array(count)),
});
export type FaultChange = v.InferOutput<typeof FaultChangeSchema>;
