import type { Rotation } from '../capture/writing/rotation.js';
import type { Configuration, Speed } from '../config/model.js';
import { type Address, parseAddress } from '../daqbios/address.js';
import { usageError } from '../support/errors.js';
import { refuseOverwrite } from '../support/files.js';
import { plural } from '../support/words.js';

/** Everything needed to start an IOM, as plain data that can be handed to a detached process. */
export interface IomSettings {
  listen: Address;
  boards: number;
  configs: Configuration[];
  speedMbps: Speed;
  macPrefix: number;
  /** Start a simulation on each board that has a configuration. */
  sim?: boolean;
  record?: string;
  rotation?: Rotation;
  busA?: string;
  busB?: string;
  uei?: { host: string; port?: number };
}

/** A UEI chassis, as HOST or HOST:PORT. With no port, the library's own default holds. */
export function parseChassis(text: string): NonNullable<IomSettings['uei']> {
  return { ...parseAddress(text), ...(!text.includes(':') && { port: undefined }) };
}

/** How many software boards to run. It refuses a number that the link or the configurations do not allow. */
export function boardCount({ boards: asked, uei, busA, busB }: Partial<IomSettings>, configs: number): number {
  const onWire = busA !== undefined || busB !== undefined;
  const boards = asked ?? (onWire ? 1 : Math.min(16, Math.max(2, configs)));
  if (onWire && boards > 1)
    throw usageError('real Ethernet carries one board', 'leave out --boards, and start an IOM for each pair of cards');
  if (uei === undefined && configs > boards)
    throw usageError(`there are ${configs} configurations for ${plural(boards, 'board')}`, 'give one --config a board');
  return boards;
}

export async function checkRecording(record: string | undefined, configPaths: string[]): Promise<void> {
  if (record === '-') throw usageError('--record needs a file', 'for a stream, use "afdx monitor -w -"');
  await refuseOverwrite(record, configPaths);
}
