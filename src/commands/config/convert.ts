import { AfdxCommand } from '../../cli/command.js';
import { emitConfiguration, emitDocument, requireValid, warnOfExtension } from '../../cli/configs.js';
import { CONFIG_ARG, sheetFlags, sheetOptions } from '../../cli/flags/sheets.js';
import { choice, macPrefixFlag, outputFlag, requiredArg, speedFlag, toggle } from '../../cli/flags/values.js';
import { note } from '../../cli/process/terminal.js';
import { parseDocument, readConfigurationFile } from '../../core/config/load.js';
import { mirror, withoutExtensions } from '../../core/config/transform.js';
import { decodeText } from '../../core/support/encodings.js';
import { displayName, refuseOverwrite } from '../../core/support/files.js';

export default class ConfigConvert extends AfdxCommand<typeof ConfigConvert> {
  static override summary = 'Convert between workbooks, CSV, and XML, or to a Wireshark dissector';
  static override description =
    'Every setting is kept. Comments and unknown attributes or columns are not, so the input is never overwritten.';
  static override examples = [
    'afdx config convert icd.csv --to compact -o bench.xml',
    'afdx config convert network.xlsx --around FCU --to xlsx -o bench.xlsx',
    'afdx config convert icd.xlsx --to wireshark -o afdx.lua',
    'afdx config convert unit.xml --to compact --mirror -o bench-side.xml',
  ];
  static override args = { file: requiredArg(CONFIG_ARG) };
  static override flags = {
    to: choice(['expanded', 'compact', 'csv', 'xlsx', 'wireshark'] as const)({
      summary: 'The format to write',
      required: true,
    }),
    mirror: toggle('Swap read and write, giving the other end'),
    plain: toggle("Leave out our extension, signals, as for UEI's tools"),
    ...outputFlag,
    ...speedFlag,
    ...macPrefixFlag,
    ...sheetFlags,
  };

  async run(): Promise<void> {
    const { flags, operand } = this;
    await refuseOverwrite(flags.output, [operand]);
    const bytes = await readConfigurationFile(operand);
    const loaded = await parseDocument(bytes, displayName(operand), flags.speed, sheetOptions(flags));
    let config = requireValid(loaded, flags);
    if (flags.mirror) config = mirror(config, flags.speed);
    if (flags.plain) config = withoutExtensions(config);
    if (!flags.json && decodeText(bytes).text.includes('<!--')) note('comments are not carried over');
    if (flags.to === 'wireshark') {
      const { writeDissector } = await import('../../core/analysis/wireshark/dissector.js');
      await emitDocument('lua', writeDissector(config, flags['mac-prefix']), flags);
      warnOfExtension(flags.output, 'lua');
    } else await emitConfiguration(config, flags.to, flags);
  }
}
