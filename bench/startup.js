import { startIom } from '../test/support/cli.js';
import { port, range, vl, xml } from '../test/support/xml.js';
import { AFDX, race, show } from './measure.js';

export async function startup(scratch) {
  const large = scratch.write(
    '2000.xml',
    xml(
      range(2000, (i) =>
        vl({ vlid: i + 1, bag: 128, LMax: 200, direction: 'write' }, port({ name: `P${i}`, enabled: i < 664 })),
      ),
    ),
  );
  const iom = await startIom(['--config', 'examples/loopback.xml']);
  try {
    const commands = {
      node: [process.execPath, '-e', '0'],
      version: [...AFDX, '--version'],
      send: [...AFDX, 'send', 'ALT', '--hex', '01'],
      recv: [...AFDX, 'recv', 'ALT', '--count', '1'],
      expect: [...AFDX, 'expect', 'ALT', '--max-age', '1s'],
      validate: [...AFDX, 'config', 'validate', large],
    };
    const time = race(commands, 21, { AFDX_HOST: iom.host });
    const figure = (name) => `${Math.round(time[name] * 1000)} ms, ${(time[name] / time.node).toFixed(2)}×`;
    show('node -e 0', figure('node'));
    show('afdx --version', figure('version'), 'within 5×', time.version <= 5 * time.node);
    for (const name of ['send', 'recv', 'expect'])
      show(`afdx ${name}`, figure(name), 'within 2.4×', time[name] <= 2.4 * time.node);
    show('afdx config validate, 2000 VLs', figure('validate'), 'under 1 s', time.validate < 1);
  } finally {
    await iom.stop();
  }
}
