import { spawn } from 'node:child_process';
import { itemAt } from './present.js';
import { listenUdp } from './relay.js';

const FAR_END = `const sockets = new Map();
process.on('disconnect', () => process.exit()).on('message', ([client, port, packet]) => {
  if (!sockets.has(client)) sockets.set(client, require('dgram').createSocket('udp4').on('message', (reply) => process.send([client, reply])));
  sockets.get(client).send(packet, port, '127.0.0.1');
});`;

/** A port on our loopback that leads to one on a namespace's loopback. */
export async function openTunnel({ prefix }: { prefix: string[] }, port: number) {
  const child = spawn(itemAt(prefix, 0), [...prefix.slice(1), process.execPath, '-e', FAR_END], {
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    serialization: 'advanced',
  });
  const near = await listenUdp((packet, from) => child.connected && child.send([from.port, port, packet]));
  child.on('message', ([client, reply]: [number, Uint8Array]) => {
    if (child.connected) near.socket.send(reply, client, '127.0.0.1');
  });
  return {
    address: near.address,
    close() {
      child.disconnect();
      near.close();
    },
  };
}
