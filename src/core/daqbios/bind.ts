import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { AfdxError, messageOf, systemCode } from '../support/errors.js';
import { type Address, formatAddress, socketOptions } from './address.js';

export async function bindSocket(
  address: Address,
  ifTaken = 'if an IOM runs there, use it or end it with "afdx iom stop"; or choose another port with --listen',
): Promise<Socket> {
  const socket = createSocket(socketOptions(address));
  try {
    socket.bind({ address: address.host, port: address.port, exclusive: true });
    await once(socket, 'listening');
    return socket;
  } catch (error) {
    socket.close();
    const taken = systemCode(error) === 'EADDRINUSE';
    const hint = taken ? ifTaken : 'give --listen an address of this machine';
    throw new AfdxError(
      'cannot-listen',
      `cannot listen on ${formatAddress(address)}: ${taken ? 'the port is in use' : messageOf(error)}`,
      hint,
    );
  }
}
