import type { Board } from '../core/board/board.js';
import type { Address } from '../core/daqbios/address.js';
import { Connection } from '../core/daqbios/client/connection.js';
import { remoteBoard } from '../core/daqbios/client/remote-board.js';
import { toAfdxError } from '../core/support/errors.js';
import { unlessAborted } from '../core/support/waiting.js';
import { out } from './process/output.js';

const WIND_UP_MS = 1000;

export async function withConnection<T>(host: Address, work: (connection: Connection) => Promise<T>): Promise<T> {
  const explain = async (error: unknown): Promise<unknown> =>
    (await import('../core/iom/log.js')).withLogNamed(error, host);
  const connection = await Connection.open(host).catch(async (error: unknown) => {
    throw await explain(error);
  });
  let working: Promise<T> | undefined;
  // A command that is waiting for its input or its reader must still notice that the IOM has gone.
  const lost = connection.lost.catch(async (error: unknown) => {
    const underWay = working;
    if (!underWay) throw error;
    const explained = await explain(error);
    out.giveUp(toAfdxError(explained));
    // It gets a moment to close its files.
    await unlessAborted(underWay, AbortSignal.timeout(WIND_UP_MS)).catch(() => undefined);
    throw explained;
  });
  try {
    working = work(connection);
    return await Promise.race([working, lost]);
  } catch (error) {
    throw await explain(error);
  } finally {
    working = undefined;
    await connection.close();
  }
}

export function withBoard<T>(
  { host, dev }: { host: Address; dev: number },
  work: (board: Board) => Promise<T>,
): Promise<T> {
  return withConnection(host, (connection) => work(remoteBoard(connection, dev)));
}
