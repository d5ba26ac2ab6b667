import { AfdxError } from '../../support/errors.js';
import { sleep } from '../../support/waiting.js';
import type { Address } from '../address.js';
import { OPERATIONS } from '../operations.js';
import { Connection } from './connection.js';

const isGone = (error: unknown): boolean =>
  error instanceof AfdxError && (error.code === 'iom-lost' || error.code === 'no-iom');

/** Stops an IOM and waits until its port is free. It rejects if the IOM stopped with an error, such as a full disk. */
export async function stopIom(address: Address): Promise<void> {
  const connection = await Connection.open(address);
  let failure: AfdxError | undefined;
  try {
    await connection.call(0, OPERATIONS.stop, undefined);
  } catch (error) {
    if (!(error instanceof AfdxError) || error.code === 'unsupported') throw error;
    if (!isGone(error)) failure = error;
  } finally {
    await connection.close();
  }
  for (let tries = 0; tries < 100; tries++) {
    try {
      await (await Connection.open(address)).close();
    } catch (error) {
      if (isGone(error)) break;
    }
    await sleep(20);
  }
  if (failure) throw failure;
}
