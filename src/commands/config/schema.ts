import { AfdxCommand } from '../../cli/command.js';
import { emitDocument } from '../../cli/configs.js';
import { outputFlag } from '../../cli/flags/values.js';
import { writeXsd } from '../../core/config/formats/xml/schema.js';

export default class ConfigSchema extends AfdxCommand<typeof ConfigSchema> {
  static override summary = 'Print the XSD, for completion in an editor';
  static override examples = ['afdx config schema -o afdx.xsd'];
  static override flags = outputFlag;

  async run(): Promise<void> {
    await emitDocument('xsd', writeXsd(), this.flags);
  }
}
