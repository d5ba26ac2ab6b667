import { existsSync } from 'node:fs';
import { AfdxCommand } from '../../cli/command.js';
import { emitDocument } from '../../cli/configs.js';
import { optionalArg, toggle } from '../../cli/flags/values.js';
import { writeCsv } from '../../core/config/formats/sheets/csv-writer.js';
import { parseConfiguration } from '../../core/config/load.js';
import { STARTER_XML } from '../../core/config/starter.js';
import { orRefuse } from '../../core/config/validation/validate.js';
import { usageError } from '../../core/support/errors.js';

export default class ConfigInit extends AfdxCommand<typeof ConfigInit> {
  static override summary = 'Write a small working loopback configuration';
  static override examples = ['afdx config init bench.xml', 'afdx config init | afdx config push - --enable'];
  static override args = {
    file: optionalArg('Where to write it, as CSV if the name ends in .csv; standard output by default'),
  };
  static override flags = { force: toggle('Replace a file that exists') };

  async run(): Promise<void> {
    const [output] = this.operands;
    if (output !== undefined && output !== '-' && !this.flags.force && existsSync(output))
      throw usageError(`${output} exists already`, 'name another file, or add --force');
    const csv = output?.toLowerCase().endsWith('.csv');
    await emitDocument(
      'xml',
      csv ? writeCsv(orRefuse(parseConfiguration(Buffer.from(STARTER_XML), ''))) : STARTER_XML,
      { output, json: this.flags.json },
    );
  }
}
