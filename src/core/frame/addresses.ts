import { AfdxError } from '../support/errors.js';
import { parseHex, viewOf } from '../support/values.js';
import { quote } from '../support/words.js';

/** An IPv4 address as a signed 32-bit integer, which V8 holds without allocating. */
export type Ip = number;

export type Bus = 0 | 1;
export const BUSES: readonly Bus[] = [0, 1];
/** A set of buses is kept as a mask, in which 1 is A and 2 is B. */
export const BOTH_BUSES = 3;
export const otherBus = (bus: Bus): Bus => (bus === 0 ? 1 : 0);
export const BUS_NAMES = ['A', 'B'] as const;
export type BusName = (typeof BUS_NAMES)[number];

export const BUS_SELECTIONS = ['A', 'B', 'AB'] as const;
export type BusSelection = (typeof BUS_SELECTIONS)[number];

/** Bit 0 is bus A and bit 1 is bus B. */
export function busMask(selection: BusSelection): number {
  return BUS_SELECTIONS.indexOf(selection) + 1;
}

/** The last byte of the source MAC address on each bus. */
export const BUS_IDS = [0x20, 0x40] as const;

export function busOfId(id: number | undefined): Bus | -1 {
  if (id === BUS_IDS[0]) return 0;
  return id === BUS_IDS[1] ? 1 : -1;
}

/** The constant first four bytes of the destination MAC address. */
export const DEFAULT_MAC_PREFIX = 0x03000000;

export function parseIp(text: string): Ip | undefined {
  const parts = /^(\d{1,3})\.(\d{1,3})\.(\d{1,3})\.(\d{1,3})$/.exec(text.trim())?.slice(1).map(Number);
  return parts?.every((part) => part <= 255) ? parts.reduce((ip, part) => (ip << 8) | part, 0) : undefined;
}

export function requireIp(text: string): Ip {
  const ip = parseIp(text);
  if (ip === undefined)
    throw new AfdxError('bad-value', `${quote(text)} is not an IPv4 address`, 'write it as 10.1.2.3');
  return ip;
}

export function formatIp(ip: Ip): string {
  return `${ip >>> 24}.${(ip >>> 16) & 255}.${(ip >>> 8) & 255}.${ip & 255}`;
}

export const unicastIp = (endSystem: number, partition: number): Ip => (10 << 24) | (endSystem << 8) | partition;
export const multicastIp = (vl: number): Ip => (0xe0e0 << 16) | vl;
export const isUnicast = (ip: Ip): boolean => ip >>> 24 === 10;
export const isMulticast = (ip: Ip): boolean => ip >>> 16 === 0xe0e0;
export const endSystemOf = (ip: Ip): number => (ip >>> 8) & 0xffff;
export const partitionOf = (ip: Ip): number => ip & 0xff;

/** The part of its IP addresses that names an end system, as in 10.1.2. */
export function formatEndSystem(endSystem: number): string {
  return `10.${endSystem >> 8}.${endSystem & 255}`;
}

export function parseMacPrefix(text: string): number {
  const bytes = parseHex(text);
  if (bytes.length !== 4)
    throw new AfdxError('bad-value', `${quote(text)} is not four bytes`, 'write it as 03:00:00:00');
  return viewOf(bytes).getInt32(0);
}
