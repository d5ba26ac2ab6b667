import type { Speed } from '../../core/config/model.js';
import { asFlags } from '../../core/support/options.js';
import { checkEnableTargets, switchOnOrOff } from '../../core/operations/control.js';
import { withBoard } from '../connect.js';
import { out } from '../process/output.js';
import { note, warn } from '../process/terminal.js';
import { boardFlags, bus, LIST, u16, type ValuesOf } from './values.js';

export const enablingFlags = {
  vl: u16({ summary: 'Only this VL', ...LIST }),
  bus: bus({ summary: 'Only this bus: of the board, or with --vl, of those VLs' }),
  ...boardFlags,
};

type Options = ValuesOf<typeof enablingFlags> & { speed?: Speed; json: boolean };

/** What `enable` and `disable` share. */
export async function setEnabled(enabled: boolean, names: string[], flags: Options): Promise<void> {
  const { vl: vls = [], bus, speed: speedMbps } = flags;
  const switched = checkEnableTargets({ ports: names, vls, bus, speedMbps }, asFlags());
  const result = await withBoard(flags, (board) => switchOnOrOff(board, enabled, switched));
  const parts = [...result.ports.map((port) => `port ${port}`), ...vls.map((vl) => `VL ${vl}`)];
  const what = parts.length > 0 ? parts.join(', ') : `board ${flags.dev}`;
  if (flags.json) out.json(result);
  else note(`${enabled ? 'enabled' : 'disabled'} ${what}${bus ? ` on bus ${bus}` : ''}`);
  if (enabled && result.boardBuses === '') warn('the board itself is disabled: run "afdx enable"');
}
