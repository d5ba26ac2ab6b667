import { busMask, unicastIp, type Bus, type BusSelection, type Ip } from '../frame/addresses.js';
import { MAX_FRAGMENTS, MAX_MESSAGE, messageCapacity } from '../frame/sizes.js';
import type { Signal } from '../signals/signal.js';
import { toInteger } from '../support/values.js';

export const DIRECTIONS = ['read', 'write'] as const;
export type Direction = (typeof DIRECTIONS)[number];
export const PORT_TYPES = ['sampling', 'queuing', 'sap', 'icmp'] as const;
export type PortType = (typeof PORT_TYPES)[number];
export const BAGS_MS = [1, 2, 4, 8, 16, 32, 64, 128] as const;
export const SPEEDS_MBPS = [10, 100, 1000] as const;

export type Speed = (typeof SPEEDS_MBPS)[number];
export const DEFAULT_SPEED_MBPS = 100;
export const FASTEST_SPEED_MBPS = 1000;
export const DEFAULT_DEPTH = 16;
export const MAX_DEPTH = 360;
export const DEFAULT_SKEW_MAX_MS = 100;
/** The most jitter that ARINC 664 allows an end system. */
export const JITTER_LIMIT_US = 500;

export interface PortConfig {
  name?: string;
  id: number;
  /** A portid that is not a number, such as "P1". `id` is then the port's position in its VL. */
  idText?: string;
  enabled: boolean;
  type: PortType;
  /** 1 to 4. */
  subVl: number;
  periodMs?: number;
  /** d_size, where it is stated. */
  size?: number;
  depth: number;
  /** On a read port, each part of the source that is left out matches anything. */
  srcEndSystem?: number;
  srcPartition?: number;
  srcPort?: number;
  dst: Ip;
  dstPort?: number;
  signals: Signal[];
}

export interface VlConfig {
  name?: string;
  id: number;
  enabled: boolean;
  direction: Direction;
  bagMs?: number;
  /** frag_en, where it is stated. A VL that does not state it sends no fragments, and receives them without remark. */
  fragmentation?: boolean;
  /** 1 to 4; 1 means no sub-VLs. */
  subVls: number;
  buses: BusSelection;
  integrity: boolean;
  redundancy: boolean;
  lmax: number;
  skewMaxMs?: number;
  maxJitterMs?: number;
  icmp: boolean;
  icmpVl?: number;
  ports: PortConfig[];
}

export interface Configuration {
  name?: string;
  version?: string;
  date?: string;
  author?: string;
  vls: VlConfig[];
}

/** A port's name, or VLID:PORTID when it has none. */
export function portLabel(vl: VlConfig, port: PortConfig): string {
  return port.name ?? `${vl.id}:${port.idText ?? port.id}`;
}

/** VLID:PORTID with its numbers in decimal, however they were typed. */
export const plainPortId = (name: string): string =>
  name
    .split(':')
    .map((part) => toInteger(part) ?? part)
    .join(':');

export function usesBus(vl: VlConfig, bus: Bus): boolean {
  return (busMask(vl.buses) & (1 << bus)) !== 0;
}

export function canFragment(vl: VlConfig, port: PortConfig): boolean {
  return vl.fragmentation === true && port.type !== 'sampling';
}

/** The longest message that the VL can carry for this port. Only our sender is held to eight fragments. */
export function carryLimit(vl: VlConfig, port: PortConfig): number {
  if (!canFragment(vl, port)) return messageCapacity(vl.lmax, 1);
  return vl.direction === 'write' ? messageCapacity(vl.lmax, MAX_FRAGMENTS) : MAX_MESSAGE;
}

export function portSize(vl: VlConfig, port: PortConfig): number {
  return port.size ?? carryLimit(vl, port);
}

/** A sampling port's period as it is sent: rounded down to whole BAGs, and at least one. */
export function effectivePeriodMs(vl: VlConfig, port: PortConfig): number | undefined {
  if (port.type !== 'sampling' || port.periodMs === undefined) return undefined;
  return vl.bagMs === undefined ? port.periodMs : Math.max(1, Math.floor(port.periodMs / vl.bagMs)) * vl.bagMs;
}

export function sourceIp(port: PortConfig): Ip | undefined {
  if (port.srcEndSystem === undefined || port.srcPartition === undefined) return undefined;
  return unicastIp(port.srcEndSystem, port.srcPartition);
}

export function portCount(config: Configuration): number {
  return config.vls.reduce((count, vl) => count + vl.ports.length, 0);
}
