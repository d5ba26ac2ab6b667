import { existsSync } from 'node:fs';
import { AfdxCommand } from '../../cli/command.js';
import { emitConfiguration, emitDocument } from '../../cli/configs.js';
import { optionalArg, toggle } from '../../cli/flags/values.js';
import { parseConfiguration } from '../../core/config/load.js';
import { DEFAULT_SPEED_MBPS } from '../../core/config/model.js';
import { STARTER_XML } from '../../core/config/starter.js';
import { orRefuse } from '../../core/config/validation/validate.js';
import { usageError } from '../../core/support/errors.js';

export default class ConfigInit extends AfdxCommand<typeof ConfigInit> {
  static override summary = 'Write a small working loopback configuration';
  static override examples = [
    'afdx config init bench.xlsx',
    'afdx config init bench.xml',
    'afdx config init | afdx config push - --enable',
  ];
  static override args = {
    file: optionalArg(
      'Where to write it, as a workbook or CSV if the name ends in .xlsx or .csv; standard output by default',
    ),
  };
  static override flags = { force: toggle('Replace a file that exists') };

  async run(): Promise<void> {
    const [output] = this.operands;
    if (output !== undefined && output !== '-' && !this.flags.force && existsSync(output))
      throw usageError(`${output} exists already`, 'name another file, or add --force');
    const options = { output, json: this.flags.json, speed: DEFAULT_SPEED_MBPS };
    const sheets = (['csv', 'xlsx'] as const).find((extension) => output?.toLowerCase().endsWith(`.${extension}`));
    if (sheets) await emitConfiguration(orRefuse(parseConfiguration(Buffer.from(STARTER_XML), '')), sheets, options);
    else await emitDocument('xml', STARTER_XML, options);
  }
}
