// A SAP port has one UDP port, and a TFTP server answers each request from a new one. These carry that across a bridge.
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { type Address, socketOptions } from '../daqbios/address.js';
import type { Ip } from '../frame/addresses.js';

export interface Endpoint {
  ip: Ip;
  port: number;
}

/** How a route hands on what local programs send, and says what it had to drop. */
export interface Crossing {
  toUnit(data: Buffer, to: Endpoint): void;
  drop(why: string): void;
}

export interface Route {
  /** False if the message has nowhere to go. */
  fromUnit(data: Uint8Array, from: Endpoint): boolean;
  close(): void;
}

const MOST_PEERS = 256;
/** After this long, a unit's port that is heard again is taken for a new exchange. */
const REUSE_MS = 2000;

interface Peer {
  socket: Socket;
  local: Address;
  heardMs: number;
}

/** A local socket for each of a unit's UDP ports. When there are too many, the one that has been quiet longest goes. */
class Peers {
  private readonly peers = new Map<string, Peer>();

  constructor(private readonly crossing: Crossing) {}

  find({ ip, port }: Endpoint): Peer | undefined {
    return this.peers.get(`${ip}:${port}`);
  }

  open(
    unit: Endpoint,
    host: string | undefined,
    local: Address,
    onData: (data: Buffer, from: RemoteInfo, peer: Peer) => void,
  ): Peer {
    const peer = { socket: createSocket(socketOptions(local)), local, heardMs: performance.now() };
    peer.socket
      .on('message', (data, from) => onData(data, from, peer))
      .on('error', ({ message }) => this.crossing.drop(message));
    peer.socket.bind({ address: host, port: 0 });
    this.find(unit)?.socket.close();
    this.peers.set(`${unit.ip}:${unit.port}`, peer);
    const [quietest] =
      this.peers.size > MOST_PEERS ? [...this.peers].sort(([, a], [, b]) => a.heardMs - b.heardMs) : [];
    if (quietest && this.peers.delete(quietest[0])) quietest[1].socket.close();
    return peer;
  }

  send(peer: Peer, data: Uint8Array): true {
    peer.heardMs = performance.now();
    peer.socket.send(data, peer.local.port, peer.local.host);
    return true;
  }

  close(): void {
    for (const { socket } of this.peers.values()) socket.close();
  }
}

/** Local clients reach a unit. An answer from another of the unit's ports comes to them from another local port. */
export function listeningRoute(socket: Socket, unit: Endpoint, crossing: Crossing): Route {
  const peers = new Peers(crossing);
  let client: Address | undefined;
  socket.on('error', ({ message }) => crossing.drop(message));
  socket.on('message', (data, { address, port }) => {
    client = { host: address, port };
    crossing.toUnit(data, unit);
  });
  return {
    fromUnit(data, from) {
      if (!client) return false;
      if (from.port === unit.port) {
        socket.send(data, client.port, client.host);
        return true;
      }
      const peer =
        peers.find(from) ??
        peers.open(from, socket.address().address, client, (answer) => crossing.toUnit(answer, from));
      if (performance.now() - peer.heardMs > REUSE_MS) peer.local = client;
      return peers.send(peer, data);
    },
    close() {
      socket.close();
      peers.close();
    },
  };
}

/** A TFTP read or write request: opcode 1 or 2, a file's name, and a mode. */
const isTftpRequest = (data: Uint8Array): boolean =>
  data[0] === 0 &&
  (data[1] === 1 || data[1] === 2) &&
  /^[^\0]+\0(octet|netascii|mail)\0/i.test(Buffer.from(data.subarray(2)).toString('latin1'));

/** A unit reaches a local server. Its messages follow the server to the port that last answered, until it makes a new request. */
export function forwardingRoute(
  server: Address,
  ownHost: string | undefined,
  replyTo: Endpoint | undefined,
  crossing: Crossing,
): Route {
  const peers = new Peers(crossing);
  return {
    fromUnit(data, from) {
      const answer = (reply: Buffer, { address, port }: RemoteInfo, peer: Peer): void => {
        if (address !== server.host) return;
        peer.local = { host: address, port };
        crossing.toUnit(reply, replyTo ?? from);
      };
      return peers.send(
        (isTftpRequest(data) ? undefined : peers.find(from)) ?? peers.open(from, ownHost, server, answer),
        data,
      );
    },
    close: () => peers.close(),
  };
}
