import { AfdxCommand } from '../../cli/command.js';
import { iomFlags, iomSettings } from '../../cli/flags/iom.js';
import { defaultAddress, flagOf, toggle } from '../../cli/flags/values.js';
import { claimLog } from '../../core/iom/log.js';
import { out } from '../../cli/process/output.js';
import { announceListening, warn } from '../../cli/process/terminal.js';
import { parseAddress } from '../../core/daqbios/address.js';
import type { Started } from '../../core/iom/host.js';
import { AfdxError } from '../../core/support/errors.js';
import { plural } from '../../core/support/words.js';

export default class IomStart extends AfdxCommand<typeof IomStart> {
  static override summary = 'Run an IOM until it is stopped';
  static override description =
    'By default, two software boards share a virtual A/B network on which every board, the sender too, hears every frame. Once the IOM is ready, its address goes to standard output.';
  static override usage = 'iom start [FLAGS]';
  static override examples = [
    'afdx iom start --detach --config bench.xml --record run.pcapng',
    'export AFDX_HOST=$(afdx iom start --detach --listen 127.0.0.1:0)',
    'sudo afdx iom start --bus-a eth1 --bus-b eth2',
  ];
  static override flags = {
    ...iomFlags,
    listen: flagOf('ADDR:PORT', (text) => parseAddress(text, 0))({
      summary: 'Where to answer DAQBIOS; port 0 takes a free one',
      ...defaultAddress,
    }),
    detach: toggle('Return once it is ready, and leave it running'),
  };

  async run(): Promise<void> {
    const settings = await iomSettings(this.flags, this.flags.listen);
    const ready = (started: Started): Promise<void> => {
      if (!this.flags.detach) claimLog(parseAddress(started.host).port);
      for (const warning of started.warnings) warn(warning);
      announceListening(
        `on ${started.host} with ${plural(started.boards, `${started.backend} board`)} (pid ${started.pid})`,
      );
      this.report(started, () => {
        if (!process.stdout.isTTY) out.line(started.host);
      });
      return out.flush();
    };
    if (!this.flags.detach) return (await import('../../cli/iom/serve.js')).serve(settings, ready, warn);
    const started = await (await import('../../core/iom/detach.js')).detach(settings);
    await ready(started).catch((error: unknown) => {
      // A start that is reported as failed must leave nothing running.
      if (error instanceof AfdxError) process.kill(started.pid);
      throw error;
    });
  }
}
