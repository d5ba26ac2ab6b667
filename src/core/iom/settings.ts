import type { Rotation } from '../capture/writing/rotation.js';
import type { Configuration, Speed } from '../config/model.js';
import { type Address, parseAddress } from '../daqbios/address.js';
import { usageError } from '../support/errors.js';
import { refuseOverwrite } from '../support/files.js';
import { refuseBadMix, type Spelling } from '../support/options.js';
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

type IomOptions = Partial<Pick<IomSettings, 'boards' | 'sim' | 'record' | 'busA' | 'busB' | 'uei'>>;

/** Refuses options that no IOM could start with, and returns how many software boards to run. `configs` are paths. */
export async function checkIomOptions(options: IomOptions & { configs: string[] }, spell: Spelling): Promise<number> {
  refuseBadMix(
    options,
    { excludes: { uei: ['boards', 'record', 'busA', 'busB'] }, needs: { sim: ['configs'] } },
    spell,
  );
  const { boards: asked, uei, busA, busB, record } = options;
  const configs = options.configs.length;
  const onWire = busA !== undefined || busB !== undefined;
  const boards = asked ?? (onWire ? 1 : Math.min(16, Math.max(2, configs)));
  if (onWire && boards > 1)
    throw usageError(
      'real Ethernet carries one board',
      `leave out ${spell('boards')}, and start an IOM for each pair of cards`,
    );
  if (uei === undefined && configs > boards)
    throw usageError(`there are ${configs} configurations for ${plural(boards, 'board')}`, 'give one for each board');
  if (record === '-') throw usageError(`${spell('record')} needs a file`, 'for a stream, use "afdx monitor -w -"');
  await refuseOverwrite(record, options.configs);
  return boards;
}
