import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import type { Address } from '../../src/core/daqbios/address.js';

export async function listenUdp(onMessage: (packet: Buffer, from: RemoteInfo, socket: Socket) => unknown) {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 1 << 21 }).on('error', () => {});
  socket.on('message', (packet, from) => onMessage(packet, from, socket)).bind(0, '127.0.0.1');
  await once(socket, 'listening');
  const { port } = socket.address();
  return { socket, address: { host: '127.0.0.1', port }, host: `127.0.0.1:${port}`, close: () => socket.close() };
}

/** Stands between clients and an IOM. `fate(packet, towardsIom)` gives the delay in ms of each copy to pass on. */
export async function startRelay(target: Address, fate: (packet: Buffer, towardsIom: boolean) => number[]) {
  const inner = new Map<number, Socket>();
  let closed = false;
  const pass = (packet: Buffer, towardsIom: boolean, send: () => void) => {
    for (const ms of fate(packet, towardsIom)) {
      if (ms === 0) send();
      else
        setTimeout(() => {
          if (!closed) send();
        }, ms);
    }
  };
  const outer = await listenUdp((packet, from, socket) => {
    if (!inner.has(from.port)) {
      const toIom = createSocket('udp4').on('error', () => {});
      inner.set(
        from.port,
        toIom.on('message', (reply) => pass(reply, false, () => socket.send(reply, from.port, from.address))),
      );
    }
    pass(packet, true, () => inner.get(from.port)?.send(packet, target.port, target.host));
  });
  return {
    ...outer,
    close() {
      closed = true;
      for (const socket of [outer.socket, ...inner.values()]) socket.close();
    },
  };
}
