import type { Addition } from '../config/addition.js';
import type { Configuration, Speed } from '../config/model.js';
import type { HandleSource } from '../end-system/handles.js';
import type { Message } from '../end-system/message.js';
import type { ScheduleReport } from '../end-system/schedule.js';
import type { Ip } from '../frame/addresses.js';
import type { Fault } from '../link/faults.js';
import type { LiveFrame } from '../link/live-frame.js';
import { AfdxError } from '../support/errors.js';
import type {
  Departure,
  PortEntry,
  PortGlance,
  PortStatus,
  SimulatedPort,
  Stats,
  TimedStatus,
  VlStatus,
} from './reports.js';
import type {
  Backend,
  BoardInfo,
  EnableChange,
  FaultChange,
  PortQuery,
  ReadOptions,
  ReplayState,
  SimulationChange,
  StatusTime,
  VmapSpec,
} from './schemas.js';

export interface Batch<T> {
  items: T[];
  /** How many were lost to overflow since the batch before. */
  lost: number;
}

/** A stream whose items stay on loan until they are acknowledged, so that a reader that dies loses none. */
export interface Feed<T> {
  /** Acknowledges the batch before, then waits up to `waitMs` for the next, which may be empty. */
  next(max: number, waitMs: number): Promise<Batch<T>>;
  /**
   * Gives back all that was not acknowledged, and returns the losses that no batch has reported. `wantsLosses` says that
   * the reader is still there to get that answer. Otherwise the ports' next readers are told instead.
   */
  close(acknowledgeLast: boolean, wantsLosses?: boolean): Promise<number>;
}

export interface SendRequest {
  handle: number;
  data: Uint8Array;
  /** With a mask, only its set bits are taken from `data`; the rest come from the port's last value. */
  mask?: Uint8Array;
  /** With a mask, the signals whose status is given by name. The board only remembers them, for `peek`. */
  statusOf?: string[];
  /** For a SAP port. */
  to?: { ip: Ip; port: number };
  /** For an ICMP port. */
  echo?: { id: number; sequence: number };
  /** How long to wait for room in a full queue. */
  waitMs: number;
}

/** A channel with no data, or a size of 0, is idle in this refresh. */
export interface Refresh {
  outputs: { handle: number; data: Uint8Array }[];
  inputs: { handle: number; size: number }[];
}

export const OUTPUT_RESULTS = ['idle', 'accepted', 'queue-full', 'disabled'] as const;
export type OutputResult = (typeof OUTPUT_RESULTS)[number];

export interface RefreshResult {
  outputs: OutputResult[];
  /** A message, nothing, or the size of a message that is too long for the channel and so stays in its port. */
  inputs: (Message | number | undefined)[];
}

/** Like a Feed, each refresh acknowledges the messages of the one before. */
export interface Vmap {
  refresh(request: Refresh): Promise<RefreshResult>;
  close(acknowledgeLast: boolean): Promise<unknown>;
}

export const MAX_VMAPS = 256;
/** The most that the control words and data of one refresh may take, in each direction. */
export const MAX_VMAP_BYTES = 11_764;
/** A batch of messages fills no more than this, counting MESSAGE_OVERHEAD for each. */
export const EVENT_BUFFER = 12_000;
export const MESSAGE_OVERHEAD = 32;
/** What each frame of a batch takes besides its bytes. */
export const FRAME_HEADER = 16;

/** For `catch`: undefined if the board has no configuration. Any other error goes on. */
export function ifCleared(error: unknown): undefined {
  if (!(error instanceof AfdxError && error.code === 'not-configured')) throw error;
  return undefined;
}

/** The client of a replay, which holds its VLs for as long as it is there. */
export interface Replayer {
  readonly isAlive: boolean;
}

export interface ConfigureOptions {
  enable: boolean;
  speedMbps: Speed;
  /** The configuration has just passed the rules at this speed, so the board need not stop to apply them again. */
  validated?: boolean;
}

/** One AFDX board. Every method rejects with an AfdxError, and with `unsupported` for what the back end lacks. */
export interface Board {
  info(): Promise<BoardInfo>;
  /** Replaces the configuration whole, or leaves the old one running. The board is then enabled only if asked. */
  configure(config: Configuration, options: ConfigureOptions): Promise<PortEntry[]>;
  configuration(): Promise<Configuration>;
  clear(): Promise<void>;
  /** Adds a VL or a port without disturbing traffic, and returns its handle. */
  extend(addition: Addition): Promise<number>;
  schedule(): Promise<ScheduleReport>;
  setEnabled(change: EnableChange): Promise<void>;
  ports(query: PortQuery): Promise<PortEntry[]>;
  status(query: PortQuery): Promise<PortStatus[]>;
  /** A read port's status now, or as it was at `atUs` if that has passed and the board was asked to keep it. */
  statusAt(query: StatusTime): Promise<TimedStatus>;
  /** The VLs with these ids, in both directions. */
  vlStatus(vls: number[]): Promise<VlStatus[]>;
  /** Those of the given read ports, or of all, that have something new. */
  ready(handles?: number[]): Promise<number[]>;
  stats(clear: boolean): Promise<Stats>;
  /** Returns a ticket for `sent`. */
  send(request: SendRequest): Promise<number>;
  /**
   * When the port's latest message left, once that of `ticket` has; undefined if it has not within `waitMs`. It rejects
   * if any message from `firstTicket` to that one left on no bus.
   */
  sent(handle: number, ticket: number, waitMs: number, firstTicket?: number): Promise<number | undefined>;
  /** Like `sent`, for a message that something is to be timed from. It rejects unless that very message left, and on time. */
  departure(handle: number, ticket: number, waitMs: number): Promise<Departure>;
  read(options: ReadOptions): Promise<Feed<Message>>;
  openVmap(spec: VmapSpec): Promise<Vmap>;
  monitor(): Promise<Feed<LiveFrame>>;
  /** Puts each frame on its bus at its `timeUs`. */
  replay(frames: LiveFrame[], replayer?: Replayer): Promise<ReplayState>;
  /** Removes the faults of `clear`, sets those of `set`, and returns all that are then in force. */
  faults(change: FaultChange): Promise<Fault[]>;
  /** Makes all of a change or none of it, and returns the ports that are then simulated. */
  simulate(change: SimulationChange): Promise<SimulatedPort[]>;
  /** The latest message of each of these ports. It takes nothing, and leaves a sampling value fresh. */
  peek(handles: number[]): Promise<PortGlance[]>;
}

/** A board in this process. */
export interface HostedBoard extends Board {
  readonly handles: HandleSource;
}

/** A chassis of boards, by device number. */
export interface Iom {
  readonly backend: Backend;
  readonly boards: ReadonlyMap<number, HostedBoard>;
  readonly details: Record<string, string>;
  /** What its user should know, as of now. */
  warnings(): string[];
  /** Says that it has started. Only then does its recording take the place of an earlier file. */
  commit?(): Promise<void>;
  /** Waits until the queued messages of running ports have left, and returns the loss that stopping now would be. */
  drain(signal: AbortSignal): Promise<AfdxError | undefined>;
  /** Stops everything, and returns what went wrong on the way, such as a recording that is incomplete. Once `hurry` aborts, it does not wait for a recording that has stalled. */
  close(hurry?: AbortSignal): Promise<AfdxError | undefined>;
}
