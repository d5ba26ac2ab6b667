// What a board says of itself. These cross the network as JSON, where schemas.ts checks them, and the library promises them.
import type { Direction, PortType } from '../config/model.js';
import type { PortState } from '../end-system/table.js';
import type { Signal } from '../signals/signal.js';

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

/** A read port's status at one moment of the board's time. */
export interface TimedStatus {
  /** Every message that was stamped before this has reached its port. */
  timeUs: number;
  status: PortStatus;
  /** When its VL last lost a frame on every bus, or may have; 0 if it never has. */
  lossUs?: number;
}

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

/** A look at a port that takes nothing from it. */
export interface PortGlance {
  handle: number;
  state: PortState;
  /** How many messages it has received since the push. */
  messages: number;
  /** Of the latest message: its payload in hex, its problem bits, and when it came, if the board knows. */
  data?: string;
  flaws?: number;
  timeUs?: number;
  ageMs?: number;
  /** Of a write port: the signals that have a status other than normal because a send named them. */
  injected?: string[];
  /** Of a write port: an open VMap has written to it. */
  mapped?: boolean;
}

export interface Departure {
  /** Left out while the message still waits. */
  timeUs?: number;
  /** The port was repeating this value already. */
  unchanged?: boolean;
  /** Every bus of its VL had a fault in force. */
  faulted?: boolean;
}
