import { AfdxCommand } from '../../cli/command.js';
import { emitDocument, requireValid } from '../../cli/configs.js';
import { choice, file, requiredArg, speedFlag, toggle } from '../../cli/flags/values.js';
import { note } from '../../cli/process/terminal.js';
import { writeCsv } from '../../core/config/formats/sheets/csv-writer.js';
import { writeXml } from '../../core/config/formats/xml/writer.js';
import { parseConfiguration, readConfigurationFile } from '../../core/config/load.js';
import { mirror, withoutExtensions } from '../../core/config/transform.js';
import { decodeText } from '../../core/support/encodings.js';
import { displayName, refuseOverwrite } from '../../core/support/files.js';

export default class ConfigConvert extends AfdxCommand<typeof ConfigConvert> {
  static override summary = 'Convert between expanded XML, compact XML and CSV';
  static override description =
    'Every setting is kept. Comments and unknown attributes or columns are not, so the input is never overwritten.';
  static override examples = [
    'afdx config convert icd.csv --to compact -o bench.xml',
    'afdx config convert unit.xml --to compact --mirror -o bench-side.xml',
  ];
  static override args = { file: requiredArg('XML or CSV; - is standard input') };
  static override flags = {
    to: choice(['expanded', 'compact', 'csv'] as const)({ summary: 'The format to write', required: true }),
    mirror: toggle('Swap read and write, giving the other end'),
    plain: toggle("Leave out our extension, signals, as for UEI's tools"),
    output: file({ char: 'o', summary: 'Write to this file' }),
    ...speedFlag,
  };

  async run(): Promise<void> {
    const { flags, operand } = this;
    await refuseOverwrite(flags.output, [operand]);
    const bytes = await readConfigurationFile(operand);
    let config = requireValid(parseConfiguration(bytes, displayName(operand), flags.speed), flags);
    if (flags.mirror) config = mirror(config, flags.speed);
    if (flags.plain) config = withoutExtensions(config);
    if (!flags.json && decodeText(bytes).text.includes('<!--')) note('comments are not carried over');
    await emitDocument(
      flags.to === 'csv' ? 'csv' : 'xml',
      flags.to === 'csv' ? writeCsv(config) : writeXml(config, flags.to),
      flags,
    );
  }
}
