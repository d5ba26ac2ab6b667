import { fileURLToPath } from 'node:url';
import { AfdxCommand } from '../../cli/command.js';
import { text } from '../../cli/flags/values.js';
import { withProgress } from '../../cli/process/progress.js';
import { note, warn } from '../../cli/process/terminal.js';
import { setUpBridge } from '../../core/board/uei/setup.js';
import { cacheFolder, packageFile } from '../../core/support/paths.js';

export default class IomSetupUei extends AfdxCommand<typeof IomSetupUei> {
  static override summary = 'Prepare access to real boards from your PowerDNA SDK';
  static override description =
    "Compiles a small C bridge against the SDK's headers into your cache folder, with the compiler that CC names, or cc. Run it again after changing SDK. This back end has not been run against UEI's library or a board.";
  static override examples = ['afdx iom setup-uei --sdk ~/PowerDNA'];
  static override flags = {
    sdk: text('DIR')({ summary: "The SDK's folder, with its headers and built libraries", required: true }),
  };

  async run(): Promise<void> {
    const options = {
      sdk: this.flags.sdk,
      cache: cacheFolder(),
      source: fileURLToPath(packageFile('native/uei-bridge.c')),
      compiler: process.env['CC'] || 'cc',
    };
    const result = await withProgress(
      () => 'compiling the bridge',
      () => setUpBridge(options),
    );
    if (result.missingCounters.length > 0)
      warn(`this SDK lacks the counters ${result.missingCounters.join(', ')}, which stats will leave out`);
    this.report(result, () =>
      note(`built ${result.bridge} against ${result.library}; next, "afdx iom start --uei HOST --detach"`),
    );
  }
}
