import type { SocketOptions } from 'node:dgram';
import { AfdxError } from '../support/errors.js';
import { toInteger } from '../support/values.js';
import { quote } from '../support/words.js';
import { DEFAULT_PORT } from './packet.js';

export interface Address {
  host: string;
  port: number;
}

export const DEFAULT_ADDRESS = `127.0.0.1:${DEFAULT_PORT}`;

/** HOST, HOST:PORT or [IPv6]:PORT. Port 0, "any free port", makes sense only for listening. */
export function parseAddress(text: string, lowestPort = 1): Address {
  const [, bracketed, plain, portText] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\w+))?$/i.exec(text.trim()) ?? [];
  const host = bracketed ?? plain;
  const port = portText === undefined ? DEFAULT_PORT : toInteger(portText);
  // The resolver would read a bare number as an IP address.
  if (
    host !== undefined &&
    !/^(\d+|0x[\da-f]+)$/i.test(host) &&
    port !== undefined &&
    port >= lowestPort &&
    port <= 65535
  )
    return { host, port };
  throw new AfdxError(
    'bad-value',
    `${quote(text)} is not an address`,
    `write HOST or HOST:PORT, as in ${DEFAULT_ADDRESS}`,
  );
}

export function formatAddress({ host, port }: Address): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

export function isLoopback(host: string): boolean {
  return /^(::ffff:)?127\.\d+\.\d+\.\d+$|^::1$|^localhost$/.test(host);
}

export function socketOptions({ host }: Address): SocketOptions {
  return { type: host.includes(':') ? 'udp6' : 'udp4', recvBufferSize: 1 << 21, sendBufferSize: 1 << 18 };
}
