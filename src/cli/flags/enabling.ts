import type { Speed } from '../../core/board/schemas.js';
import type { Address } from '../../core/daqbios/address.js';
import { BUS_NAMES, type BusSelection } from '../../core/frame/addresses.js';
import { usageError } from '../../core/support/errors.js';
import { withBoard } from '../connect.js';
import { out } from '../process/output.js';
import { note, warn } from '../process/terminal.js';
import { boardFlags, bus, LIST, u16 } from './values.js';

export const enablingFlags = {
  vl: u16({ summary: 'Only this VL', ...LIST }),
  bus: bus({ summary: 'Only this bus: of the board, or with --vl, of those VLs' }),
  ...boardFlags,
};

interface Options {
  vl?: number[];
  bus?: BusSelection;
  speed?: Speed;
  host: Address;
  dev: number;
  json: boolean;
}

/** What `enable` and `disable` share. */
export async function setEnabled(enabled: boolean, names: string[], flags: Options): Promise<void> {
  const vls = flags.vl ?? [];
  if (names.length > 0 && flags.bus)
    throw usageError('a port cannot be switched on one bus alone', 'use --vl N with --bus');
  const { ports, links } = await withBoard(flags, async (board) => {
    const found = names.length > 0 ? await board.ports({ names }) : [];
    await board.setEnabled({
      enabled,
      ports: found.map(({ handle }) => handle),
      vls,
      buses: flags.bus,
      speedMbps: flags.speed,
    });
    return { ports: [...new Set(found.map(({ port }) => port))], links: (await board.stats(false)).links };
  });
  const running = BUS_NAMES.filter((name) => links[name].enabled).join('');
  const parts = [...ports.map((port) => `port ${port}`), ...vls.map((vl) => `VL ${vl}`)];
  if (flags.json) out.json({ enabled, ports, vls, boardBuses: running });
  else
    note(
      `${enabled ? 'enabled' : 'disabled'} ${parts.length > 0 ? parts.join(', ') : `board ${flags.dev}`}${flags.bus ? ` on bus ${flags.bus}` : ''}`,
    );
  if (enabled && running === '') warn('the board itself is disabled: run "afdx enable"');
}
