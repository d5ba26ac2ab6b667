// What a board says of itself, and the checks for it as it crosses the network as JSON. The types that the library promises
// are spelled out, and the others are derived.
import * as v from 'valibot';
import { type Direction, DIRECTIONS, PORT_TYPES, type PortType } from '../config/model.js';
import { PORT_STATES, type PortState } from '../end-system/table.js';
import type { Signal } from '../signals/signal.js';
import { SIGNAL_TYPES } from '../signals/types.js';
import { count, HandleSchema, maybeNumber, maybeText } from './schemas.js';

export interface PortIdentity {
  /** Its name, or VLID:PORTID if it has none. */
  port: string;
  vl: number;
  portId: number;
  /** A portid that is not a number. */
  portIdText?: string;
  direction: Direction;
  type: PortType;
  /** The board's number for it, until the next push. */
  handle: number;
}

const portIdentity = {
  port: v.string(),
  vl: count,
  portId: count,
  portIdText: maybeText,
  direction: v.picklist(DIRECTIONS),
  type: v.picklist(PORT_TYPES),
  handle: HandleSchema,
};

/** A port of the running configuration. */
export interface PortEntry extends PortIdentity {
  vlHandle: number;
  /** The longest message that it takes. */
  size: number;
  periodMs?: number;
  bagMs?: number;
  icmpVl?: number;
  signals: Signal[];
}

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

export const PortEntrySchema: v.GenericSchema<PortEntry> = v.object({
  ...portIdentity,
  vlHandle: count,
  size: HandleSchema,
  periodMs: maybeNumber,
  bagMs: maybeNumber,
  icmpVl: maybeNumber,
  signals: v.array(SignalSchema),
});

/** A port's state. What a board cannot know is left out. */
export interface PortStatus extends PortIdentity {
  enabled: boolean;
  state: PortState;
  /** The messages that wait to be read or sent. */
  waiting?: number;
  depth?: number;
  /** Sampling read ports: the value has not been read since it arrived, and its age. */
  fresh?: boolean;
  ageMs?: number;
  /** The messages that it has received, or accepted for sending, since the push. */
  messages?: number;
  overflows?: number;
  /** `aevent tail` is taking its messages. */
  tailed?: boolean;
  /** UEI boards: the library's own status. */
  statusWord?: number;
  /** UEI boards: it is disabled only because `sim stop` has no other way there to end its repeats. */
  simStopped?: boolean;
  /** Read ports: the frames of its VL that were dropped since the push, and the counter of the latest. Second copies do not count. */
  drops?: number;
  lastDrop?: string;
  /** Read ports: the messages that came for it while it was disabled. */
  missed?: number;
  /** Read ports: the messages that have begun to arrive, and still lack a fragment. */
  partial?: number;
  /** Read ports: for how long some bus of its VL has been enabled and had a link, without a break. */
  listeningMs?: number;
}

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

/** A read port's status at one moment of the board's time. */
export const TimedStatusSchema = v.object({
  /** Every message that was stamped before this has reached its port. */
  timeUs: count,
  status: PortStatusSchema,
  /** When its VL last lost a frame on every bus, or may have; 0 if it never has. */
  lossUs: maybeNumber,
});
export type TimedStatus = v.InferOutput<typeof TimedStatusSchema>;

/** A VL's state. */
export interface VlStatus {
  vl: number;
  name?: string;
  direction: Direction;
  /** The board's number for it, until the next push. */
  handle: number;
  enabled: boolean;
  state: Exclude<PortState, 'port-disabled'>;
  /** The buses on which it runs now: AB, A, B, or empty. */
  buses: string;
  /** The handles of its ports. */
  ports: number[];
  /** Read VLs, as for their ports. */
  drops?: number;
  lastDrop?: string;
  /** UEI boards: the library's own status. */
  statusWord?: number;
}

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

interface LinkState {
  enabled: boolean;
  up?: boolean;
  /** The network card, on real Ethernet. */
  interface?: string;
}

/** A board's counters for each bus, by the names in docs/tables.md. */
export interface Stats {
  A: Record<string, number>;
  B: Record<string, number>;
  /** The board's clock, in Unix seconds. */
  time: number;
  links: { A: LinkState; B: LinkState };
  timing?: {
    /** Calculated from the configuration, for the end system with the largest bound. */
    boundUs?: number;
    /** Measured, from when each frame could have left to when it had. */
    latenessUs?: { p50: number; p99: number; max: number };
    frames: number;
    realtime: boolean;
  };
  /** How many faults are set. */
  faults?: number;
}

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

/** A port that a board simulates. */
export interface SimulatedPort {
  port: string;
  vl: number;
  handle: number;
  periodMs: number;
  /** It sends only while this is `running`. */
  state: PortState;
  /** The signals that move. The others keep their values. */
  generators: { signal: string; generator: string }[];
  /** UEI boards: why the host could not write its latest value. */
  failure?: string;
}

export const SimulatedPortSchema: v.GenericSchema<SimulatedPort> = v.object({
  port: v.string(),
  vl: count,
  handle: HandleSchema,
  periodMs: count,
  state: v.picklist(PORT_STATES),
  generators: v.array(v.object({ signal: v.string(), generator: v.string() })),
  failure: maybeText,
});

/** A look at a port that takes nothing from it. */
export const PortGlanceSchema = v.object({
  handle: HandleSchema,
  state: v.picklist(PORT_STATES),
  /** How many messages it has received since the push. */
  messages: count,
  /** Of the latest message: its payload in hex, its problem bits, and when it came, if the board knows. */
  data: maybeText,
  flaws: maybeNumber,
  timeUs: maybeNumber,
  ageMs: maybeNumber,
  /** Of a write port: the signals that have a status other than normal because a send named them. */
  injected: v.optional(v.array(v.string())),
  /** Of a write port: an open VMap has written to it. */
  mapped: v.optional(v.boolean()),
});
export type PortGlance = v.InferOutput<typeof PortGlanceSchema>;

export const DepartureSchema = v.object({
  /** Left out while the message still waits. */
  timeUs: maybeNumber,
  /** The port was repeating this value already. */
  unchanged: v.optional(v.boolean()),
  /** Every bus of its VL had a fault in force. */
  faulted: v.optional(v.boolean()),
});
export type Departure = v.InferOutput<typeof DepartureSchema>;
