import type { Board } from '../core/board/board.js';
import type { Address } from '../core/daqbios/address.js';
import { Connection } from '../core/daqbios/client/connection.js';
import { RemoteBoard } from '../core/daqbios/client/remote-board.js';
import { toAfdxError } from '../core/support/errors.js';
import { out } from './process/output.js';

export async function withConnection<T>(host: Address, work: (connection: Connection) => Promise<T>): Promise<T> {
  const explain = async (error: unknown): Promise<unknown> =>
    (await import('../core/iom/log.js')).withLogNamed(error, host);
  const connection = await Connection.open(host).catch(async (error: unknown) => {
    throw await explain(error);
  });
  let working = true;
  // A command that is waiting for its input or its reader must still notice that the IOM has gone.
  const lost = connection.lost.catch(async (error: unknown) => {
    if (!working) throw error;
    const explained = await explain(error);
    out.giveUp(toAfdxError(explained));
    throw explained;
  });
  try {
    return await Promise.race([work(connection), lost]);
  } catch (error) {
    throw await explain(error);
  } finally {
    working = false;
    await connection.close();
  }
}

export function withBoard<T>(
  { host, dev }: { host: Address; dev: number },
  work: (board: Board) => Promise<T>,
): Promise<T> {
  return withConnection(host, (connection) => work(new RemoteBoard(connection, dev)));
}
