import * as v from 'valibot';
import { DIRECTIONS, PORT_TYPES, SPEEDS_MBPS } from '../config/model.js';
import { PORT_STATES } from '../end-system/table.js';
import { BUS_SELECTIONS } from '../frame/addresses.js';
import { FaultSchema } from '../link/faults.js';
import type { TableRows } from '../signals/generators.js';
import { SIGNAL_TYPES } from '../signals/types.js';
import type { PortEntry, PortGlance, PortStatus, SimulatedPort, Stats, TimedStatus, VlStatus } from './reports.js';

// The checks for the plain data that boards take and give, which crosses the network as JSON. A field that is not named
// here is dropped on the way.

const count = v.number();
const maybeNumber = v.optional(v.number());
const maybeText = v.optional(v.string());
export const HandleSchema = v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(0xffff));
export const SpeedSchema = v.picklist(SPEEDS_MBPS);

const SignalSchema = v.object({
  name: v.string(),
  type: v.picklist(SIGNAL_TYPES),
  offset: HandleSchema,
  bit: v.optional(HandleSchema),
  bits: v.optional(HandleSchema),
  size: v.optional(HandleSchema),
  scale: maybeNumber,
  bias: maybeNumber,
  unit: maybeText,
  status: v.optional(HandleSchema),
  min: maybeNumber,
  max: maybeNumber,
  values: v.optional(v.record(v.string(), v.string())),
  initial: maybeText,
  generator: maybeText,
});

const portIdentity = {
  port: v.string(),
  vl: count,
  portId: count,
  portIdText: maybeText,
  direction: v.picklist(DIRECTIONS),
  type: v.picklist(PORT_TYPES),
  handle: HandleSchema,
};

export const PortEntrySchema: v.GenericSchema<PortEntry> = v.object({
  ...portIdentity,
  vlHandle: count,
  size: HandleSchema,
  periodMs: maybeNumber,
  bagMs: maybeNumber,
  icmpVl: maybeNumber,
  signals: v.array(SignalSchema),
});

export const PortStatusSchema: v.GenericSchema<PortStatus> = v.object({
  ...portIdentity,
  enabled: v.boolean(),
  state: v.picklist(PORT_STATES),
  waiting: maybeNumber,
  depth: maybeNumber,
  fresh: v.optional(v.boolean()),
  ageMs: maybeNumber,
  messages: maybeNumber,
  overflows: maybeNumber,
  tailed: v.optional(v.boolean()),
  statusWord: maybeNumber,
  simStopped: v.optional(v.boolean()),
  drops: maybeNumber,
  lastDrop: maybeText,
  missed: maybeNumber,
  partial: maybeNumber,
  listeningMs: maybeNumber,
});

/** With `keep`, it asks for the status now, and has the board keep the one at that window's end for a later `atUs`. */
export const StatusTimeSchema = v.object({
  handle: HandleSchema,
  keep: v.optional(v.object({ fromUs: maybeNumber, forMs: v.pipe(v.number(), v.minValue(0)) })),
  atUs: maybeNumber,
});
export type StatusTime = v.InferOutput<typeof StatusTimeSchema>;

export const TimedStatusSchema: v.GenericSchema<TimedStatus> = v.object({
  timeUs: count,
  status: PortStatusSchema,
  lossUs: maybeNumber,
});

export const VlStatusSchema: v.GenericSchema<VlStatus> = v.object({
  vl: count,
  name: maybeText,
  direction: v.picklist(DIRECTIONS),
  handle: HandleSchema,
  enabled: v.boolean(),
  state: v.picklist(PORT_STATES.filter((state) => state !== 'port-disabled')),
  buses: v.string(),
  ports: v.array(HandleSchema),
  drops: maybeNumber,
  lastDrop: maybeText,
  statusWord: maybeNumber,
});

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

const LinkSchema = v.object({ enabled: v.boolean(), up: v.optional(v.boolean()), interface: maybeText });
export const StatsSchema: v.GenericSchema<Stats> = v.object({
  A: v.record(v.string(), count),
  B: v.record(v.string(), count),
  time: count,
  links: v.object({ A: LinkSchema, B: LinkSchema }),
  timing: v.optional(
    v.object({
      boundUs: maybeNumber,
      latenessUs: v.optional(v.object({ p50: count, p99: count, max: count })),
      frames: count,
      realtime: v.boolean(),
    }),
  ),
  faults: maybeNumber,
});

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

export const ScheduleSchema = v.object({
  speedMbps: count,
  vls: v.array(
    v.object({
      vl: count,
      name: maybeText,
      buses: v.string(),
      bagMs: count,
      firstBin: count,
      offsetUs: count,
      frameUs: count,
    }),
  ),
  bins: v.array(v.object({ bin: count, loadUs: count, vls: v.array(count) })),
  worstBin: v.object({ bin: count, loadUs: count }),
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

export const SimulatedPortSchema: v.GenericSchema<SimulatedPort> = v.object({
  port: v.string(),
  vl: count,
  handle: HandleSchema,
  periodMs: count,
  state: v.picklist(PORT_STATES),
  generators: v.array(v.object({ signal: v.string(), generator: v.string() })),
  failure: maybeText,
});

export const PortGlanceSchema: v.GenericSchema<PortGlance> = v.object({
  handle: HandleSchema,
  state: v.picklist(PORT_STATES),
  messages: count,
  data: maybeText,
  flaws: maybeNumber,
  timeUs: maybeNumber,
  ageMs: maybeNumber,
  injected: v.optional(v.array(v.string())),
  mapped: v.optional(v.boolean()),
});

/** `reset` lists the VLs whose next frame is to have SN 0. */
export const FaultChangeSchema = v.object({
  set: v.optional(v.array(FaultSchema)),
  clear: v.optional(v.object({ vl: maybeNumber, bus: maybeText })),
  reset: v.optional(v.array(count)),
});
export type FaultChange = v.InferOutput<typeof FaultChangeSchema>;

export const DepartureSchema = v.object({
  timeUs: v.optional(v.number()),
  unchanged: v.optional(v.boolean()),
  faulted: v.optional(v.boolean()),
});
