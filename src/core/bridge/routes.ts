// A SAP port has one UDP port, and a TFTP server answers each request from a new one. These carry that across a bridge.
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { type Address, socketOptions } from '../daqbios/address.js';
import { Clients } from './clients.js';
import { type Crossing, type Endpoint, formatEndpoint } from './crossing.js';
import { isRequest } from './tftp-turns.js';

export interface Route {
  /** False if the message has nowhere to go. */
  fromUnit(data: Uint8Array, from: Endpoint): boolean;
  close(): void;
}

const MOST_PEERS = 256;

interface Peer {
  socket: Socket;
  local: Address;
  heardMs: number;
}

/** A local socket for each of a unit's UDP ports. When there are too many, the one that has been quiet longest goes. */
class Peers {
  private readonly peers = new Map<string, Peer>();

  constructor(private readonly crossing: Crossing) {}

  find(unit: Endpoint): Peer | undefined {
    return this.peers.get(formatEndpoint(unit));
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
    // The socket that this one replaces hands on nothing more, but may still have a last acknowledgement to send.
    const replaced = this.find(unit)?.socket.removeAllListeners('message');
    if (replaced) setImmediate(() => replaced.close());
    this.peers.set(formatEndpoint(unit), peer);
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
  const sendTo =
    (to: Endpoint) =>
    (data: Buffer, { address, port }: RemoteInfo): void =>
      clients.fromClient(data, { host: address, port }, to);
  const clients: Clients = new Clients(unit, {
    ...crossing,
    toClient(data, from, client) {
      if (from.port === unit.port) {
        socket.send(data, client.port, client.host);
        return;
      }
      const peer = peers.find(from) ?? peers.open(from, socket.address().address, client, sendTo(from));
      peer.local = client;
      peers.send(peer, data);
    },
  });
  socket.on('error', ({ message }) => crossing.drop(message)).on('message', sendTo(unit));
  return {
    // The bytes are copied, since a packet may be kept to compare with later ones.
    fromUnit: (data, from) => clients.fromUnit(Buffer.from(data), from.port === unit.port ? unit : from),
    close() {
      clients.close();
      socket.close();
      peers.close();
    },
  };
}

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
      // Senders whose answers all go to one port are one client, or two transfers would reach that port at once.
      const client = replyTo ?? from;
      const answer = (reply: Buffer, { address, port }: RemoteInfo, peer: Peer): void => {
        if (address !== server.host) return;
        peer.local = { host: address, port };
        crossing.toUnit(reply, client);
      };
      const peer = isRequest(Buffer.from(data)) ? undefined : peers.find(client);
      return peers.send(peer ?? peers.open(client, ownHost, server, answer), data);
    },
    close: () => peers.close(),
  };
}
