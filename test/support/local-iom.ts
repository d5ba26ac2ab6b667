import { pathToFileURL } from 'node:url';
import { threadedEngine } from '../../src/core/board/software/engine-thread.js';
import { startSoftwareIom } from '../../src/core/board/software/software-iom.js';
import type { Address } from '../../src/core/daqbios/address.js';
import { bindSocket } from '../../src/core/daqbios/bind.js';
import { Connection } from '../../src/core/daqbios/client/connection.js';
import { remoteBoard } from '../../src/core/daqbios/client/remote-board.js';
import { Server } from '../../src/core/daqbios/server/server.js';
import { PREFIX } from './rig.js';

/** Clients of IOMs, all closed together. */
export function clientPool() {
  const connections: Connection[] = [];
  return {
    async connect(address: Address, dev = 0) {
      const link = await Connection.open(address);
      connections.push(link);
      return Object.assign(remoteBoard(link, dev), { link });
    },
    close: () => Promise.all(connections.splice(0).map((connection) => connection.close())),
  };
}

/** A software IOM and its server in this process, in real time. */
export async function startLocalIom() {
  const iom = await startSoftwareIom({
    boards: 2,
    macPrefix: PREFIX,
    startEngine: threadedEngine(pathToFileURL('dist/lib/engine-worker.js')),
  });
  const server = new Server(await bindSocket({ host: '127.0.0.1', port: 0 }), iom);
  const pool = clientPool();
  return {
    boards: iom.boards,
    server,
    address: server.address,
    connect: (dev?: number, address = server.address) => pool.connect(address, dev),
    async close() {
      await pool.close();
      await server.close();
      await iom.close();
    },
  };
}
