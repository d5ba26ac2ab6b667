import { type Address, formatAddress } from '../daqbios/address.js';
import { formatIp, type Ip } from '../frame/addresses.js';

/** One of a unit's UDP ports. */
export interface Endpoint {
  ip: Ip;
  port: number;
}

/** How a route hands on what local programs send, and says what it had to drop or could not be sure of. */
export interface Crossing {
  toUnit(data: Buffer, to: Endpoint): void;
  drop(why: string): void;
  warn(warning: string): void;
}

/** The same for a bridge that local clients send to. */
export interface ClientCrossing extends Crossing {
  toClient(data: Buffer, from: Endpoint, client: Address): void;
}

export const formatEndpoint = ({ ip, port }: Endpoint): string => `${formatIp(ip)}:${port}`;
export const sameEndpoint = (a: Endpoint | undefined, b: Endpoint): boolean => a?.ip === b.ip && a.port === b.port;
export const sameClient = (a: Address, b: Address): boolean => a.host === b.host && a.port === b.port;

export const mayBeAnothers = (given: Address, other: Address): string =>
  `${formatAddress(given)} was given a message that may be meant for ${formatAddress(other)}, since the unit sees all ` +
  'local clients as one: check what it received, and run one client at a time';
