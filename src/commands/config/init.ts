import { existsSync } from 'node:fs';
import { AfdxCommand } from '../../cli/command.js';
import { emitDocument } from '../../cli/configs.js';
import { optionalArg, toggle } from '../../cli/flags/values.js';
import { writeCsv } from '../../core/config/formats/sheets/csv-writer.js';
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
    const config = orRefuse(parseConfiguration(Buffer.from(STARTER_XML), ''));
    let content: string | Uint8Array = /\.csv$/i.test(output ?? '') ? writeCsv(config) : STARTER_XML;
    if (/\.xlsx$/i.test(output ?? '')) {
      const { writeWorkbook } = await import('../../core/config/formats/sheets/workbook-writer.js');
      content = await writeWorkbook(config, DEFAULT_SPEED_MBPS);
    }
    await emitDocument('xml', content, { output, json: this.flags.json });
  }
}
