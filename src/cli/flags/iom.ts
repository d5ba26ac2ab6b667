import type { Configuration } from '../../core/config/model.js';
import type { Address } from '../../core/daqbios/address.js';
import { checkIomOptions, type IomSettings, parseChassis } from '../../core/iom/settings.js';
import { asFlags } from '../../core/support/options.js';
import { rotationFlags, rotationOf } from './rotation.js';
import { refuseSheetFlags, sheetFlags } from './sheets.js';
import { file, flagOf, integer, macPrefixFlag, speedFlag, text, toggle, type ValuesOf } from './values.js';

const boardCount = integer(1, 16);
const chassis = flagOf('HOST', parseChassis);

export const iomFlags = {
  config: file({
    summary: 'Push this configuration and enable the board; repeat it for the next board',
    multiple: true,
  }),
  sim: toggle('Start every periodic write port too, as "afdx sim start" does'),
  boards: boardCount({ summary: 'How many software boards share the virtual network; 2, or one for each --config' }),
  record: file({ summary: 'Record both buses to this pcapng file, compressed if it ends in .gz' }),
  ...rotationFlags,
  'bus-a': text('IFACE')({ summary: 'Run one board on real Ethernet, with bus A on this interface' }),
  'bus-b': text('IFACE')({ summary: 'The same, for bus B' }),
  uei: chassis({ summary: 'Drive the boards of this UEI chassis; see "afdx iom setup-uei"' }),
  ...speedFlag,
  ...sheetFlags,
  ...macPrefixFlag,
};

type Values = ValuesOf<typeof iomFlags> & { json: boolean };

/** Loads the configurations too, so that a bad one is refused before anything starts. */
export async function iomSettings(flags: Values, listen: Address): Promise<IomSettings> {
  const { config: paths = [], sim, record, uei, 'bus-a': busA, 'bus-b': busB, 'mac-prefix': macPrefix } = flags;
  const plain = { sim, record, uei, busA, busB };
  const boards = await checkIomOptions(
    { boards: flags.boards, ...plain, configs: paths },
    asFlags({ configs: 'config' }),
  );
  if (paths.length === 0) refuseSheetFlags(flags);
  const configs: Configuration[] = [];
  for (const path of paths) configs.push(await (await import('../configs.js')).loadValid(path, flags, paths.length));
  const rotation = rotationOf(flags, record, '--record');
  return { ...plain, listen, boards, configs, speedMbps: flags.speed, macPrefix, rotation };
}
